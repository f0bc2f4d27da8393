//! The last check of a job's circuits against the live device.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_compiler::device::Basis;
use risqc_compiler::native::Placement;
use risqc_compiler::public::Forecast;
use risqc_compiler::{Program, emit};

use super::{Backend, Provider, RunOptions};

/// Circuits that are to run on a device.
pub struct Workload<'a> {
    pub provider: Provider,
    pub backend: &'a Backend,
    pub options: &'a RunOptions,
    /// At least one.
    pub circuits: &'a [Program],
    /// The shots of each circuit.
    pub shots: u64,
    /// The number of circuits whose shots make one result.
    pub randomizations: usize,
}

impl Workload<'_> {
    /// Refuses a device that is closed, or that does not take so many shots.
    pub(super) fn check_device(&self) -> Result<()> {
        let Self { provider, shots, options, randomizations, .. } = *self;
        let Backend { entry, shots: [fewest, most], .. } = self.backend;
        if let Some(closed) = entry.caveat().filter(|_| entry.is_closed()) {
            refuse!("{closed}"; "`risqc devices provider={provider}` shows which devices are online");
        }
        if !(fewest..=most).contains(&&shots) {
            let when = if options.debias { ", with `debias`" } else { "" };
            let shared = (randomizations > 1)
                .then(|| format!(" for each of the {randomizations} randomisations"));
            refuse!(
                "{} takes {fewest} to {most} shots, not {shots}{when}", entry.name;
                "choose `shots` in that range{}", shared.unwrap_or_default()
            );
        }
        Ok(())
    }

    /// Checks a circuit against the device as it is now, and gives the gates in which it is written
    /// if it is to run as it is.
    fn check(&self, program: &Program) -> Result<Option<Basis>> {
        let Self { provider, backend, .. } = *self;
        let (Program { parsed, manifest, .. }, name) = (program, &backend.entry.name);
        let circuit = &parsed.circuit;
        if let Some(size) = backend.entry.qubits.filter(|&size| size < circuit.wires) {
            refuse!("the program needs {} qubits, and {name} has {size}", circuit.wires; "use a larger device");
        }
        let max_gates = backend.device.as_ref().and_then(|device| device.max_gates);
        let limits = |dialect| emit::limits_passed(circuit, &program.text, dialect, max_gates);
        if let Some(limit) = provider.dialect().into_iter().flat_map(limits).next() {
            refuse!("{limit}"; "compile with fewer layers or elements");
        }
        if let Some(gates) = backend.portable_gates.as_ref().filter(|_| !parsed.physical) {
            self.check_portable(program, gates)?;
        }
        if parsed.physical && !backend.takes_physical {
            refuse!(
                "{name} does not run programs that are laid out on a chip";
                "compile with `device=all-to-all` `dialect={}`", <&str>::from(manifest.dialect)
            );
        }
        let runs_as_written = parsed.physical || provider == Provider::Local;
        let Some(device) = backend.device.as_ref().filter(|_| runs_as_written) else {
            return Ok(None);
        };
        let live = if provider == Provider::Local { String::new() } else { format!("{provider}:") };
        program.fit(device)?.map(Some).or_else(|why| {
            refuse!(
                "the program does not fit {name} as it is now: {why}";
                "compile again with `device={live}{}`", backend.entry.id
            )
        })
    }

    /// Checks every circuit, and gives the forecast of the riskiest and the duration of each, as far as
    /// they are known.
    pub(super) fn forecast(&self, warnings: &mut Vec<String>) -> Result<(Forecast, Vec<f64>)> {
        let mut laid_out = Vec::new();
        for (number, program) in (1..).zip(self.circuits) {
            let basis = self.check(program).map_err(|error| match self.circuits.len() {
                1 => error,
                all => error.within(format_args!("circuit {number} of {all}")),
            })?;
            laid_out.extend(basis.map(|basis| (program, basis)));
        }
        let name = &self.backend.entry.name;
        let Some(device) = &self.backend.device else { return Ok(Default::default()) };
        if laid_out.len() < self.circuits.len() {
            warnings.push(format!(
                "the program is not laid out on {name}, so the provider will compile it anew, and its success cannot be predicted"
            ));
            return Ok(Default::default());
        }
        if !device.is_calibrated() && self.provider != Provider::Local {
            warnings.push(format!(
                "{name} publishes no calibration, so dead parts cannot be ruled out"
            ));
        }
        let mut device = device.clone();
        warnings.extend(device.fill_gaps());
        // Predicting a gain is slow, so only the circuit with the most errors gets that forecast.
        let plain = |&(program, basis): &(&Program, Basis)| {
            let placement = Placement { device: &device, basis, qubits: &program.manifest.layout };
            Forecast::new(&program.parsed.circuit, placement)
        };
        let plain = laid_out.iter().map(plain).collect_vec();
        let riskiest = plain.iter().position_max_by(|a, b| a.risk().total_cmp(&b.risk()));
        let (program, basis) = laid_out[riskiest.unwrap_or_default()];
        let durations = plain.iter().map(|forecast| forecast.duration_seconds.unwrap_or(0.0));
        Ok((program.forecast_on(&device, basis)?, durations.collect()))
    }

    /// Refuses a program that the provider is to compile, if it has a gate that is not `known`.
    fn check_portable(&self, program: &Program, known: &[String]) -> Result<()> {
        let Self { provider, backend, .. } = *self;
        let used = program.parsed.circuit.gates.iter().map(|gate| gate.kind.braket_name()).unique();
        let foreign = used
            .filter(|name| !known.iter().any(|gate| gate.eq_ignore_ascii_case(name)))
            .join(", ");
        if foreign.is_empty() {
            return Ok(());
        }
        let way_out = match backend.device {
            Some(_) => {
                format!("compile for its own gates, with `device={provider}:{}`", backend.entry.id)
            }
            None => format!("it takes {}", known.join(", ")),
        };
        refuse!("the program uses {foreign}, which {} does not support", backend.entry.name; "{way_out}")
    }
}
