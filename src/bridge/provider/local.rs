//! The `local` provider: the compiled circuit on risqc's own simulator.
//!
//! Its request and the manifests hold all that a run needs, seed included, and the run happens when
//! the result is fetched. So a run that was interrupted is made again, with the same outcome.

use std::collections::BTreeMap;
use std::time::Duration;

use itertools::Itertools;
use risqc_base::numeric::ratio;
use risqc_base::{Error, Result, Runtime, refuse};
use risqc_compiler::counts::Register;
use risqc_compiler::device::{Chip, Device, DeviceQubit, Dialect, built_in_devices};
use risqc_compiler::device_simulator::{DeviceSimulator, Measurement};
use risqc_compiler::manifest::Manifest;
use risqc_compiler::public::Program;
use risqc_model::estimate::Estimate;
use risqc_model::problem::state_text;
use risqc_model::shots::{Provenance, Shots, ShotsOrigin};
use risqc_simulators::simulator::Simulation;
use risqc_simulators::trust::MODEL_CAVEAT;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Backend, CallFault, DecodedResult, Delivery, DeviceEntry, JobLimits, JobPacking, JobProgress,
    JobSpec, JobStatus, Login, Replay, Service, Tariff, Ticket, check_count, device_named,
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
    /// Whether it is past the state vector. That is settled here, so that another machine's memory
    /// does not change the outcome.
    #[serde(rename = "by_model", default, skip_serializing_if = "std::ops::Not::not")]
    is_wide: bool,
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
        let packing = JobPacking::Together(JobLimits::of_shots(MAX_TOTAL_SHOTS));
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
            Ok(LocalCircuit {
                program: program.text.clone(),
                is_wide: !simulator.is_exact(program)?,
            })
        };
        let mut more: Vec<_> =
            self.runtime.install(|| circuits.iter().map(circuit).try_collect())?;
        let first = more.remove(0);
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
        for (LocalCircuit { program, is_wide }, manifest) in
            [first].into_iter().chain(more).zip(manifests)
        {
            let program =
                Program::joined(program, Manifest { parametric: false, ..manifest.clone() })
                    .map_err(|error| error.within("the stored request is damaged"))?;
            // Equal circuits must not give equal shots.
            let seed = seed.wrapping_add((results.len() as u64) << 32);
            let Measurement { bits, trajectories, caveats } =
                simulator.measure(&program, !is_wide, shots, seed)?;
            let counts: BTreeMap<_, _> = bits.iter().map(state_text).counts().into_iter().collect();
            let notes = caveats.map_or_else(RunNotes::exact, RunNotes::of);
            let by_model = notes.provenance.origin == ShotsOrigin::Model;
            let mut result = json!({"first_bit": "leftmost", "trajectories": trajectories, "by_model": by_model, "counts": counts});
            result["simulation"] = json!(notes);
            results.push(result);
        }
        Ok(if results.len() == 1 { results.remove(0) } else { json!({"results": results}) })
    }
}

/// What the simulator knows of one circuit's counts.
#[derive(Serialize, Deserialize)]
struct RunNotes {
    #[serde(flatten)]
    provenance: Provenance,
    warnings: Vec<String>,
}

impl RunNotes {
    fn exact() -> Self {
        Self { provenance: ShotsOrigin::Exact.into(), warnings: Vec::new() }
    }

    fn of(Simulation { shots, gain_error, accuracy, warnings, .. }: Simulation) -> Self {
        let independent = Estimate::mean_of(&shots.iter().flat_map(Shots::costs).collect_vec());
        let provenance = Provenance {
            error_factor: ratio(gain_error, independent.error).filter(|&factor| factor > 1.0),
            bond: accuracy.bond,
            discarded_weight: accuracy.discarded_weight,
            sampling_divergence: accuracy.sampling_divergence,
            ..shots.map_or(ShotsOrigin::Exact.into(), |shots| shots.provenance)
        };
        Self { provenance, warnings }
    }

    /// Releases 0.1 and 0.2 stored only whether a model drew the shots, and the trajectories.
    fn of_older(result: &Value, shots: u64) -> Self {
        let mut notes = Self::exact();
        if result["by_model"] == true {
            (notes.provenance.origin, notes.warnings) =
                (ShotsOrigin::Model, vec![MODEL_CAVEAT.to_owned()]);
        }
        if let Some(trajectories) = result["trajectories"].as_u64().filter(|&runs| runs < shots) {
            notes.warnings.push(format!(
                "the {shots} shots share {trajectories} noisy trajectories, so the standard error is too small; submit again to allow for that"
            ));
        }
        notes
    }
}

pub(super) fn read(result: Value, _: &Value, registers: &[Register]) -> Result<DecodedResult> {
    let results = result["results"].as_array().map_or(std::slice::from_ref(&result), Vec::as_slice);
    check_count(results.len(), registers)?;
    let mut reading = DecodedResult::default();
    for (result, register) in results.iter().zip(registers) {
        let leftmost = Register { dialect: Dialect::Quil, ..*register };
        let counted = leftmost.structured(&result["counts"])?.pooled()?;
        let notes = match result.get("simulation").map(RunNotes::deserialize) {
            Some(notes) => {
                notes.map_err(|cause| Error::input(format!("it is damaged: {cause}")))?
            }
            None => RunNotes::of_older(result, counted.count() as u64),
        };
        reading.provenance.push(notes.provenance);
        reading.warnings.extend(notes.warnings);
        reading.outcomes.push(Ok(counted));
    }
    Ok(reading)
}
