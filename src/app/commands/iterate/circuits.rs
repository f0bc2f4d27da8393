//! The circuit of each round of a loop, and its shots on this machine.

use risqc_simulators::tuning::AngleSource;
use risqc_simulators::tuning::goal::AngleGoal;

use super::IterateOptions;
use super::report::RoundCircuit;
use crate::app::command::Context;
use crate::{
    Ansatz, Compiler, DeviceSimulator, Problem, Program, Provider, Prune, Result, Round, Runtime,
    Shots, Simulator,
};

/// Past this size a whole circuit on a chip is mostly noise, and no state vector can simulate that.
const WHOLE_QUBITS: usize = 22;
/// A large loop's first round may have this many two-qubit gates for each qubit and layer, about as
/// many as its warm rounds get. The lattice cannot hold the deeper circuit that a single run would have.
const COLD_GATES: usize = 2;

/// Makes each round's circuit. A warm one is routed once, and later rounds reuse that routing.
pub(super) struct Circuits {
    source: AngleSource,
    depth: Option<usize>,
    goal: AngleGoal,
    compiler: Option<Compiler>,
    /// Whether terms may be left out.
    pub prunes: bool,
    /// The name of the chip that it compiles for.
    pub chip: String,
    /// The most two-qubit gates in a layer of a round without a start, if that is not left to `prune`.
    cold_budget: Option<usize>,
    routed: Option<Program>,
    simulator: Simulator,
    on_device: DeviceSimulator,
    runtime: Runtime,
    /// What the latest round ran.
    pub latest: Option<RoundCircuit>,
    pub warnings: Vec<String>,
}

impl Circuits {
    /// Refuses what no round could run, before any is compiled.
    pub(super) fn new(
        options: &IterateOptions,
        problem: &Problem,
        context: &mut Context,
    ) -> Result<Self> {
        let (mut one, runtime) = (options.as_simulation(), context.runtime.clone());
        let (source, cost) = (one.angles.source(context)?, problem.hamiltonian()?);
        let simulator = one.simulator(problem, &runtime)?;
        let is_large = problem.qubits() > WHOLE_QUBITS;
        let meets_noise = options.noisy || options.provider.is_some_and(|it| it != Provider::Local);
        if let Some(name) =
            one.device.as_ref().filter(|_| is_large && meets_noise && one.target.prune.is_none())
            && context.compiler(name, one.target, one.seed)?.target(cost)?.device.is_calibrated()
        {
            one.target.prune = Some(Prune::Auto);
            context.warn([format!("past {WHOLE_QUBITS} qubits a loop on a noisy chip leaves out the terms that are not worth their gates, as with `prune=auto`")]);
        }
        let compiler = one.device.as_ref().map(|name| context.compiler(name, one.target, one.seed));
        let compiler = compiler.transpose()?.map(|it| it.with_remapping(options.remap));
        let chip = compiler.as_ref().map(|it| it.target(cost)).transpose()?.map(|it| it.device);
        let name = chip.as_ref().map(|chip| chip.name.clone()).unwrap_or_default();
        let on_device = one.device_simulator(chip).with_runtime(&runtime).for_rounds();
        match (&compiler, options.provider) {
            (None, _) => simulator
                .check(source.depth(one.angles.depth))
                .and(simulator.check_sampling(one.shots))?,
            (Some(_), None) => on_device.check_size(cost, one.target.prune.is_some())?,
            _ => {}
        }
        Ok(Self {
            source,
            depth: one.angles.depth,
            goal: AngleGoal {
                start: None,
                tune_for: one.angles.tune_for,
                share: options.scoring.cvar,
            },
            prunes: compiler.is_some() && one.target.prune.is_some(),
            compiler,
            chip: name,
            cold_budget: (is_large
                && one.target.prune == Some(Prune::Auto)
                && one.target.copies.is_none())
            .then(|| COLD_GATES * problem.qubits()),
            routed: None,
            simulator,
            on_device,
            runtime,
            latest: None,
            warnings: Vec::new(),
        })
    }

    fn ansatz(&mut self, round: &Round) -> Result<Ansatz> {
        let goal = AngleGoal { start: round.start.clone(), ..self.goal.clone() };
        let chosen = self.source.choose_for(
            round.problem,
            self.depth,
            &goal,
            &self.runtime,
            &mut self.warnings,
        )?;
        if chosen.summary.angle_source == "tuned"
            && matches!(self.source, AngleSource::Auto)
            && goal.tune_for.is_none()
        {
            self.warnings.push("the angles of the first round were tuned for this cost, which is classical help; `angles=vp` has fixed ones".to_owned());
        }
        goal.ansatz(round.problem, &chosen.angles)
    }

    pub(super) fn program(&mut self, round: &Round) -> Result<Program> {
        let ansatz = self.ansatz(round)?;
        let compiler = self.compiler.as_ref().expect("a loop of programs has a device");
        let reused = self
            .routed
            .as_ref()
            .map(|routed| compiler.restart(routed, &ansatz))
            .transpose()?
            .flatten();
        let is_reused = reused.is_some();
        let program = match reused {
            Some(program) => program,
            None => {
                let budget = self.cold_budget.filter(|_| ansatz.warm_start().is_none());
                let limited = budget
                    .map(|gates| compiler.clone().with_prune(Prune::Gates(gates * ansatz.depth())));
                self.routed
                    .insert(limited.as_ref().unwrap_or(compiler).compile_ansatz(&ansatz)?)
                    .clone()
            }
        };
        self.warnings.extend(program.summary().and_then(|size| size.caveat.clone()));
        self.latest = Some(RoundCircuit::of_program(&program, is_reused));
        Ok(program)
    }

    pub(super) fn simulate(&mut self, round: &Round) -> Result<Shots> {
        let shots = if self.compiler.is_some() {
            let program = self.program(round)?;
            self.on_device.sample(&program, round.shots, round.seed)?
        } else {
            let ansatz = self.ansatz(round)?;
            self.latest = Some(RoundCircuit::of_angles(ansatz.angles()));
            self.simulator.clone().with_ansatz(&ansatz).sample_circuit(
                ansatz.angles(),
                round.shots,
                round.seed,
            )?
        };
        self.warnings.extend(shots.warnings().iter().cloned());
        Ok(shots)
    }
}
