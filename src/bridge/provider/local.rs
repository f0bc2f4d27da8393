//! The `local` provider: the compiled circuit on risqc's own simulator.
//!
//! Its request and the manifests hold all that a run needs, seed included, and the run happens when
//! the result is fetched. So a run that was interrupted is made again, with the same outcome.

use std::collections::BTreeMap;
use std::time::Duration;

use itertools::Itertools;
use risqc_base::{Error, Result, Runtime, refuse};
use risqc_compiler::counts::Register;
use risqc_compiler::device::{Chip, Device, DeviceQubit, Dialect, built_in_devices};
use risqc_compiler::device_simulator::{DeviceSimulator, MODEL_CAVEAT};
use risqc_compiler::manifest::Manifest;
use risqc_compiler::public::Program;
use risqc_model::problem::state_text;
use risqc_model::shots::ShotsOrigin;
use risqc_simulators::Method;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Backend, CallFault, DecodedResult, Delivery, DeviceEntry, JobPacking, JobProgress, JobSpec,
    JobStatus, Login, Replay, Service, Tariff, Ticket, check_count, device_named,
};

/// The backend that stands for no device at all, and so takes any program.
pub(crate) const IDEAL: &str = "ideal";
const MAX_SHOTS: u64 = 10_000_000;
const MAX_TOTAL_SHOTS: u64 = 100_000_000;

pub struct Local {
    pub runtime: Runtime,
    /// A device in memory, which stands in for the one of its name.
    pub device: Option<Device>,
}

#[derive(Serialize, Deserialize)]
struct LocalRequest {
    #[serde(flatten)]
    first: LocalCircuit,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    more: Vec<LocalCircuit>,
    shots: usize,
    seed: u64,
    noise: Option<NoiseModel>,
}

#[derive(Serialize, Deserialize)]
struct LocalCircuit {
    program: String,
    /// Settled here, so that another machine's memory does not change the outcome.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    by_model: bool,
}

#[derive(Serialize, Deserialize)]
struct NoiseModel {
    device: Chip,
    /// That of the first circuit, which release 0.1 takes from here.
    layout: Vec<DeviceQubit>,
    idle: bool,
}

pub(super) fn connect(_: &Login, runtime: &Runtime) -> Result<Box<dyn Service>> {
    Ok(Box::new(Local { runtime: runtime.clone(), device: None }))
}

fn entry(id: &str, device: Option<&Chip>) -> DeviceEntry {
    DeviceEntry {
        name: device.map_or(id, |device| &device.name).to_owned(),
        queue: Some(0),
        qubits: device.map(|device| device.qubits.len()),
        ..DeviceEntry::new(id, "online")
    }
}

impl Service for Local {
    fn login(&self) -> Result<Login> {
        Ok(Login { endpoint: "this machine".to_owned(), ..Login::default() })
    }

    fn list(&self, _: &mut Vec<String>) -> Result<Vec<DeviceEntry>> {
        let devices = built_in_devices()?;
        let noisy = devices.iter().map(|device| entry(&device.name, Some(device)));
        Ok([entry(IDEAL, None)].into_iter().chain(noisy).collect())
    }

    fn resolve(&self, name: &str) -> Result<String> {
        Ok(name.to_owned())
    }

    fn describe(&self, backend: &str) -> Result<Backend> {
        let named = || match self.device.as_ref().filter(|device| device.name() == backend) {
            Some(device) => device.without_problem(),
            None => device_named(backend, &self.runtime)?.without_problem(),
        };
        let device = (backend != IDEAL).then(named).transpose()?;
        let entry = entry(backend, device.as_ref());
        let tariff = Tariff::free("the local simulator is free");
        let packing = JobPacking::up_to(MAX_TOTAL_SHOTS);
        Ok(Backend { device, packing, ..Backend::new(entry, MAX_SHOTS, tariff) })
    }

    fn draft(&self, spec: &JobSpec) -> Result<Value> {
        let JobSpec { circuits, backend, shots, options, .. } = *spec;
        let chip = backend.device.clone().filter(|_| options.noisy);
        if options.noisy && chip.is_none() {
            refuse!("the {IDEAL} backend has no noise"; "name a device with `backend`");
        }
        let simulator = DeviceSimulator::on_chip(chip.clone()).with_idle(options.idle);
        let circuit = |program: &Program| -> Result<LocalCircuit> {
            let by_model =
                simulator.method_for(program.problem().qubits())? == Method::Semiclassical;
            Ok(LocalCircuit { program: program.text.clone(), by_model })
        };
        let first = circuit(&circuits[0])?;
        let more = circuits[1..].iter().map(circuit).try_collect()?;
        let layout = circuits[0].manifest.layout.clone();
        let noise = chip.map(|device| NoiseModel { device, layout, idle: options.idle });
        Ok(json!(LocalRequest { first, more, shots: shots as usize, seed: options.seed, noise }))
    }

    fn send(&self, ticket: &Ticket, _: &Value) -> Result<String, CallFault> {
        Ok(ticket.key.to_string())
    }

    fn replay(&self) -> Replay {
        Replay::SafeFor(Duration::MAX)
    }

    fn progress(&self, _: &Ticket, _: &str) -> Result<JobProgress> {
        Ok(JobStatus::Completed.into())
    }

    fn fetch(
        &self,
        _: &Ticket,
        _: &str,
        request: &Value,
        manifests: &[Manifest],
    ) -> Result<Delivery> {
        let request = LocalRequest::deserialize(request)
            .map_err(|cause| Error::input(format!("the stored request is damaged: {cause}")))?;
        let result = self.runtime.install(|| request.run(manifests, &self.runtime))?;
        Ok(Delivery::Result(result.to_string().into_bytes()))
    }

    fn cancel(&self, _: &Ticket, _: &str) -> Result<()> {
        Ok(())
    }
}

impl LocalRequest {
    fn run(self, manifests: &[Manifest], runtime: &Runtime) -> Result<Value> {
        let Self { first, more, shots, seed, noise } = self;
        if manifests.len() != more.len() + 1 || !(1..=MAX_SHOTS).contains(&(shots as u64)) {
            refuse!("the stored request is damaged");
        }
        let idle = noise.as_ref().is_some_and(|noise| noise.idle);
        let chip = noise.map(|noise| noise.device.checked()).transpose()?;
        let simulator = DeviceSimulator::on_chip(chip).with_idle(idle).with_runtime(runtime);
        let mut results = Vec::new();
        for (LocalCircuit { program, by_model }, manifest) in
            [first].into_iter().chain(more).zip(manifests)
        {
            let program =
                Program::joined(program, Manifest { parametric: false, ..manifest.clone() })
                    .map_err(|error| error.within("the stored request is damaged"))?;
            let method = if by_model { Method::Semiclassical } else { Method::Statevector };
            // Equal circuits must not give equal shots.
            let seed = seed.wrapping_add((results.len() as u64) << 32);
            let (states, trajectories) =
                simulator.clone().with_method(method).measure(&program, shots, seed)?;
            let counts: BTreeMap<_, _> =
                states.iter().map(state_text).counts().into_iter().collect();
            results.push(json!({"first_bit": "leftmost", "trajectories": trajectories, "by_model": by_model, "counts": counts}));
        }
        Ok(if results.len() == 1 { results.remove(0) } else { json!({"results": results}) })
    }
}

pub(super) fn read(result: Value, _: &Value, registers: &[Register]) -> Result<DecodedResult> {
    let results = result["results"].as_array().map_or(std::slice::from_ref(&result), Vec::as_slice);
    check_count(results.len(), registers)?;
    let mut reading = DecodedResult::default();
    let by_model = results.iter().any(|result| result["by_model"] == true);
    reading.origin = if by_model { ShotsOrigin::Model } else { ShotsOrigin::Exact };
    reading.warnings.extend(by_model.then(|| MODEL_CAVEAT.to_owned()));
    for (result, register) in results.iter().zip(registers) {
        let leftmost = Register { dialect: Dialect::Quil, ..*register };
        let counted = leftmost.parse(&result["counts"].to_string())?;
        let shots: u64 = counted.iter().map(|(_, count)| count).sum();
        if let Some(trajectories) = result["trajectories"].as_u64().filter(|&runs| runs < shots) {
            reading.warnings.push(format!(
                "the {shots} shots share {trajectories} noisy trajectories, so the standard error is too small; `risqc simulate noisy=true` allows for that"
            ));
        }
        reading.outcomes.push(Ok(counted));
    }
    Ok(reading)
}
