//! From the programs that a user hands in to the circuits that run.

use std::borrow::Cow;

use risqc_base::{Result, refuse};
use risqc_compiler::Program;
use risqc_compiler::public::Device;
use risqc_simulators::angles::Angles;

use super::order::JobTarget;
use super::provider::{Backend, Provider};

/// Refuses programs that one job of this provider cannot hold.
pub(super) fn check(programs: &[Program], provider: Provider) -> Result<()> {
    let Some(first) = programs.first() else {
        refuse!("a job needs at least one program");
    };
    let device = &first.manifest.device;
    for program in programs {
        // A family such as line gives each program a chip of its own size, as in line:8.
        if program.manifest.device.split(':').next() != device.split(':').next() {
            refuse!(
                "{} was compiled for {device}, and {} for {}", first.name(), program.name(), program.manifest.device;
                "a job runs on one device: compile all for the same, or send a job for each"
            );
        }
        if let Some(needed) = provider.dialect().filter(|&needed| needed != program.dialect()) {
            let [written, needed]: [&str; 2] = [program.dialect().into(), needed.into()];
            refuse!(
                "{} is in the {written} dialect, and {provider} takes {needed}", program.name();
                "compile for one of its devices, with `dialect={needed}`"
            );
        }
    }
    Ok(())
}

/// Each program with each set of angles in turn. Only bound programs are sent, since each has been
/// checked as it is: a provider that filled in the angles could leave a gate's range.
pub(super) fn bound<'a>(programs: &'a [Program], sets: &[Angles]) -> Result<Cow<'a, [Program]>> {
    match programs.iter().find(|program| program.is_parametric() == sets.is_empty()) {
        Some(open) if sets.is_empty() => refuse!(
            "{} is parametric, and has no angles yet", open.name();
            "give `gamma` and `beta`, with {} angles each", open.depth()
        ),
        Some(fixed) => refuse!(
            "{} has its angles already", fixed.name();
            "leave out `gamma` and `beta`, or compile with `parametric=true`"
        ),
        None if sets.is_empty() => return Ok(Cow::Borrowed(programs)),
        None => {}
    }
    let bind = |(program, (set, number)): (&Program, (&Angles, usize))| {
        if set.depth() != program.depth() {
            refuse!(
                "set {number} has angles for {} layers, and {} has {}", set.depth(), program.name(), program.depth();
                "give one angle for each layer; for a sweep, repeat `gamma` and `beta` or give a row for each set"
            );
        }
        program.bind(set).map_err(|error| error.within(format_args!("set {number}")))
    };
    itertools::iproduct!(programs, sets.iter().zip(1..)).map(bind).collect()
}

/// The circuits for a device as it is now: so many for each program in turn.
pub(super) fn for_device(
    programs: &[Program],
    randomizations: usize,
    target: &JobTarget,
    backend: &Backend,
) -> Result<Vec<Program>> {
    let (options, count) = (&target.options, programs.len() * randomizations);
    let has_zz = backend.device.is_some()
        && backend.portable_gates.iter().flatten().any(|gate| gate.eq_ignore_ascii_case("zz"));
    let device =
        options.decouple.then(|| backend.calibration().cloned().map(Device::from)).transpose()?;
    let make = |(program, place): (&Program, u64)| {
        target.runtime.report("preparing circuits", place as usize, count);
        let mut circuit = match options.twirl {
            true => program.twirled(options.seed.wrapping_add(place << 16))?,
            false => program.clone(),
        };
        // A provider that compiles the program itself can run a ZZ term as one gate, if it is written so.
        if has_zz && !circuit.parsed.physical {
            circuit = circuit.with_zz()?;
        }
        // The twirl changes when a qubit waits, so the pulses come last.
        if let Some(device) = &device {
            circuit = circuit.decoupled(device)?;
        }
        circuit.manifest.readout_errors = readout_errors(&circuit, target, backend);
        Ok(circuit)
    };
    let repeated = programs.iter().flat_map(|program| std::iter::repeat_n(program, randomizations));
    repeated.zip(1..).map(make).collect()
}

/// The read-out errors of the device now, which may differ from those that the circuit was compiled for.
fn readout_errors(
    circuit: &Program,
    target: &JobTarget,
    backend: &Backend,
) -> Option<Vec<[f64; 2]>> {
    let (chip, layout) = (backend.device.as_ref()?, &circuit.manifest.layout);
    match target.provider {
        // The simulator misreads 0 and 1 alike.
        Provider::Local if target.options.noisy => layout
            .iter()
            .map(|&id| Some([chip.qubit(id)?.readout.error.unwrap_or(0.0); 2]))
            .collect(),
        Provider::Local => None,
        _ => chip.readout_errors(layout).filter(|_| circuit.parsed.physical),
    }
}
