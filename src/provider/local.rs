//! The `local` provider: the compiled circuit on risqc's own simulator.
//!
//! Its request holds all that a run needs, seed included, and the run happens when the result is
//! fetched. So a run that was interrupted is simply made again, with the same outcome.

use std::collections::BTreeMap;
use std::time::Duration;

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Backend, Counted, Delivery, Entry, Fault, JobStatus, Login, Order, Progress, Replay, Service,
    Tariff, Ticket, device_named,
};
use crate::counts::Register;
use crate::device::{Device, Dialect, PhysicalQubit, built_in_devices};
use crate::error::refuse;
use crate::problem::state_text;
use crate::reread::Listing;
use crate::simulate::native::{self, Noise, Simulator};
use crate::{Error, Result, Runtime};

/// The backend that stands for no device at all, and so takes any program.
pub(crate) const IDEAL: &str = "ideal";
const MAX_SHOTS: u64 = 10_000_000;

pub(super) struct Local {
    runtime: Runtime,
}

#[derive(Serialize, Deserialize)]
struct Request {
    program: String,
    shots: usize,
    seed: u64,
    noise: Option<NoiseModel>,
}

#[derive(Serialize, Deserialize)]
struct NoiseModel {
    device: Device,
    layout: Vec<PhysicalQubit>,
    idle: bool,
}

impl Local {
    pub(super) fn new(runtime: &Runtime) -> Self {
        Self { runtime: runtime.clone() }
    }
}

fn entry(id: &str, device: Option<&Device>) -> Entry {
    Entry {
        id: id.to_owned(),
        name: device.map_or(id, |device| &device.name).to_owned(),
        status: "online".to_owned(),
        queue: Some(0),
        qubits: device.map(|device| device.qubits.len()),
    }
}

impl Service for Local {
    fn login(&self) -> Result<Login> {
        Ok(Login { endpoint: "this machine".to_owned(), ..Login::default() })
    }

    fn list(&self, _: &mut Vec<String>) -> Result<Vec<Entry>> {
        let devices = built_in_devices()?;
        let noisy = devices.iter().map(|device| entry(&device.name, Some(device)));
        Ok([entry(IDEAL, None)].into_iter().chain(noisy).collect())
    }

    fn resolve(&self, name: &str) -> Result<String> {
        Ok(name.to_owned())
    }

    fn describe(&self, backend: &str) -> Result<Backend> {
        let named = || device_named(backend, &mut Vec::new())?.without_problem();
        let device = (backend != IDEAL).then(named).transpose()?;
        let terms = "the local simulator is free".to_owned();
        Ok(Backend {
            entry: entry(backend, device.as_ref()),
            device,
            takes_physical: true,
            shots: [1, MAX_SHOTS],
            tariff: Tariff { usd: Some([0.0; 2]), seconds: None, terms },
        })
    }

    fn draft(&self, order: &Order) -> Result<Value> {
        let Order { program, backend, options, .. } = order;
        native::check_fits(program.listing.circuit.wires)?;
        let noise = match &backend.device {
            _ if !options.noisy => None,
            None => refuse!("the {IDEAL} backend has no noise"; "name a device with --backend"),
            Some(device) => {
                Noise::check(device, options.idle)?;
                let (device, layout) = (device.clone(), program.manifest.layout.clone());
                Some(NoiseModel { device, layout, idle: options.idle })
            }
        };
        let (program, shots) = (program.text.clone(), order.shots as usize);
        Ok(json!(Request { program, shots, seed: options.seed, noise }))
    }

    fn send(&self, ticket: &Ticket, _: &Value) -> Result<String, Fault> {
        Ok(ticket.key.to_string())
    }

    fn replay(&self) -> Replay {
        Replay::SafeFor(Duration::MAX)
    }

    fn progress(&self, _: &Ticket, _: &str) -> Result<Progress> {
        Ok(JobStatus::Completed.into())
    }

    fn fetch(&self, _: &Ticket, _: &str, request: &Value) -> Result<Delivery> {
        let request = Request::deserialize(request)
            .map_err(|cause| Error::input(format!("the stored request is damaged: {cause}")))?;
        let result = self.runtime.install(|| request.run(&self.runtime))?;
        Ok(Delivery::Result(result.to_string().into_bytes()))
    }

    fn cancel(&self, _: &Ticket, _: &str) -> Result<()> {
        Ok(())
    }
}

impl Request {
    fn run(self, runtime: &Runtime) -> Result<Value> {
        let Self { program, shots, seed, noise } = self;
        let circuit = Listing::parse(&program)?.circuit;
        let fits = noise.as_ref().is_none_or(|model| model.layout.len() == circuit.wires);
        if !fits || !(1..=MAX_SHOTS).contains(&(shots as u64)) {
            refuse!("the stored request is damaged");
        }
        let (states, trajectories) = match noise {
            None => {
                let simulator = Simulator::new(&circuit, None)?;
                (simulator.sample_from(simulator.faultless(runtime), shots, seed), None)
            }
            Some(NoiseModel { device, layout, idle }) => {
                let device = device.checked()?;
                let noise = Noise::new(&device, &layout, idle)?;
                let simulator = Simulator::new(&circuit, Some(&noise))?;
                let trajectories = simulator.usual_trajectories(shots);
                (simulator.sample(shots, trajectories, seed, runtime), Some(trajectories))
            }
        };
        let counts: BTreeMap<_, _> = states.iter().map(state_text).counts().into_iter().collect();
        Ok(json!({"first_bit": "leftmost", "trajectories": trajectories, "counts": counts}))
    }
}

pub(super) fn read(
    result: &Value,
    register: &Register,
    warnings: &mut Vec<String>,
) -> Result<Counted> {
    let leftmost = Register { dialect: Dialect::Quil, ..*register };
    let counted = leftmost.parse(&result["counts"].to_string())?;
    let shots: u64 = counted.iter().map(|(_, count)| count).sum();
    if let Some(trajectories) = result["trajectories"].as_u64().filter(|&runs| runs < shots) {
        warnings.push(format!(
            "the {shots} shots share {trajectories} noisy trajectories, so the standard error is too small; `risqc simulate --noisy` allows for that"
        ));
    }
    Ok(counted)
}
