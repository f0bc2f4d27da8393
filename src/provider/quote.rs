//! The last check of a program against the live device, and what the job would cost.

use serde::Serialize;

use super::{Backend, Order, Provider};
use crate::device::Basis;
use crate::error::refuse;
use crate::native::Placement;
use crate::reread::Compiled;
use crate::verify::legality;
use crate::{Forecast, Result, emit};

/// What a job would cost and yield. The figures are estimates; the provider's bill decides.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Quote {
    /// Who would run it.
    pub provider: Provider,
    /// The provider's name for the device.
    pub backend: String,
    /// The device's status.
    pub backend_status: String,
    /// The jobs that wait for it.
    pub queue: Option<u64>,
    /// The shots to be taken.
    pub shots_requested: u64,
    /// The qubits in use.
    pub qubits: usize,
    /// The program's two-qubit gates.
    pub two_qubit_gates: usize,
    /// The price, where the provider publishes one.
    pub cost_usd: Option<f64>,
    /// The QPU's time, where that is what is billed.
    pub qpu_seconds: Option<f64>,
    /// How those were reckoned.
    pub pricing: String,
    /// What today's calibration predicts.
    #[serde(flatten)]
    pub forecast: Forecast,
    /// Things that the user should know before agreeing.
    pub warnings: Vec<String>,
}

impl Quote {
    /// Refuses an order that the device would refuse or spoil, and prices any other.
    pub(crate) fn new(provider: Provider, order: &Order) -> Result<Self> {
        let Order { program, backend, shots, .. } = *order;
        let Backend { entry, shots: [fewest, most], tariff, .. } = backend;
        let (name, circuit) = (&entry.name, &program.listing.circuit);
        if entry.is_closed() {
            refuse!("{name} is {}", entry.status; "`risqc devices --provider {provider}` shows which devices are online");
        }
        if !(fewest..=most).contains(&&shots) {
            refuse!("{name} takes {fewest} to {most} shots, not {shots}"; "choose --shots in that range");
        }
        if let Some(size) = entry.qubits.filter(|&size| size < circuit.wires) {
            refuse!("the program needs {} qubits, and {name} has {size}", circuit.wires; "use a larger device");
        }
        let max_gates = backend.device.as_ref().and_then(|device| device.max_gates);
        let limits = |dialect| emit::limits_passed(circuit, &program.text, dialect, max_gates);
        if let Some(limit) = provider.dialect().into_iter().flat_map(limits).next() {
            refuse!("{limit}"; "compile with fewer layers or elements");
        }

        let mut warnings = Vec::from_iter(entry.caveat());
        let forecast = forecast(provider, program, backend, &mut warnings)?;
        if forecast.returns_noise == Some(true) {
            warnings.push(format!(
                "on {name} this circuit would return noise; `risqc estimate` gives a size that would not"
            ));
        }
        let total = |[fixed, each]: [f64; 2], more: f64| fixed + (each + more) * shots as f64;
        let duration = forecast.duration_seconds.unwrap_or(0.0);
        Ok(Self {
            provider,
            backend: entry.id.clone(),
            backend_status: entry.status.clone(),
            queue: entry.queue,
            shots_requested: shots,
            qubits: circuit.wires,
            two_qubit_gates: circuit.two_qubit_gates(),
            cost_usd: tariff.usd.map(|usd| (total(usd, 0.0) * 1e6).round() / 1e6),
            qpu_seconds: tariff.seconds.map(|seconds| total(seconds, duration)),
            pricing: tariff.terms.clone(),
            forecast,
            warnings,
        })
    }
}

/// Checks every gate against the device as it is now, and predicts from its calibration.
fn forecast(
    provider: Provider,
    program: &Compiled,
    backend: &Backend,
    warnings: &mut Vec<String>,
) -> Result<Forecast> {
    let (Compiled { listing, manifest, .. }, name) = (program, &backend.entry.name);
    if listing.physical && !backend.takes_physical {
        refuse!(
            "{name} does not run programs that are laid out on a chip";
            "compile with --device all-to-all --dialect {}", <&str>::from(manifest.dialect)
        );
    }
    let Some(device) = &backend.device else { return Ok(Forecast::default()) };
    if !listing.physical && provider != Provider::Local {
        warnings.push(format!(
            "the program is not laid out on {name}, so the provider will compile it anew, and its success cannot be predicted"
        ));
        return Ok(Forecast::default());
    }
    let basis = Basis::choose(device, Some(manifest.dialect), true)?;
    let (circuit, qubits) = (&listing.circuit, &manifest.layout);
    if let Err(why) = legality::check(circuit, qubits, device, basis) {
        let live = if provider == Provider::Local { String::new() } else { format!("{provider}:") };
        refuse!(
            "the program does not fit {name} as it is now: {why}";
            "compile again with --device {live}{}", backend.entry.id
        );
    }
    if !device.is_calibrated() && provider != Provider::Local {
        warnings
            .push(format!("{name} publishes no calibration, so dead parts cannot be ruled out"));
    }
    Ok(Forecast::new(circuit, Placement { device, basis, qubits }))
}
