//! One device with one strategy, tried on a cost, on its leading elements, and at other depths.

use serde::Serialize;

use crate::compiler::select::{Freedom, NativeProgram, Settings};
use crate::simulators::signed::Estimate;
use crate::{
    Angles, CircuitSummary, Compiler, Copies, Error, ErrorKind, Hamiltonian, Problem, Prune,
    Result, Runtime, Strategy,
};

const PLOTTED_SIZES: usize = 8;
/// The depths that advice tries in turn, and what each must add to be worth its layers.
const DEPTHS: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];
const WORTHWHILE: f64 = 1.02;

/// The run that a short search expects the most of on a device.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// Its number of layers.
    pub advised_depth: Option<usize>,
    /// Whether it leaves out terms.
    pub advised_prune: Option<bool>,
    /// Its predicted gain. `compile` searches for longer and tunes the angles, and so gains more.
    pub advised_gain: Option<f64>,
    /// The shots that would show that gain.
    pub advised_shots: Option<u64>,
}

pub(super) struct Found {
    pub rank: [f64; 3],
    pub program: NativeProgram,
    pub circuit: CircuitSummary,
}

#[derive(Clone)]
pub(super) struct Trial<'a> {
    pub compiler: Compiler,
    pub angles: &'a Angles,
}

impl Trial<'_> {
    /// The inner error says why this pair cannot apply; the outer one is a real failure.
    pub(super) fn run(
        &self,
        cost: &Hamiltonian,
        ideal: Option<Estimate>,
    ) -> Result<Result<Found, Error>> {
        let compiled = self.compiler.target(cost).and_then(|mut target| {
            target.ideal = ideal;
            let (program, circuit) = self.compiler.circuit(cost, self.angles, &target)?;
            Ok(Found { rank: target.rank_of(&program), program, circuit })
        });
        match compiled {
            Err(failure) if failure.kind() != ErrorKind::Input => Err(failure),
            outcome => Ok(outcome),
        }
    }

    fn roughly(
        &self,
        cost: &Hamiltonian,
        angles: &Angles,
        settings: Settings,
    ) -> Result<Option<CircuitSummary>> {
        let compiler = self.compiler.clone().with_settings(Settings { rough: true, ..settings });
        Ok(Trial { compiler, angles }.run(cost, None)?.ok().map(|found| found.circuit))
    }

    /// The circuit of the leading elements, with gamma as their weaker fields would have it.
    fn on_first(&self, elements: usize, cost: &Hamiltonian) -> Result<Option<CircuitSummary>> {
        let part = cost.prefix(elements * cost.element_bits());
        if part.terms().is_empty() {
            return Ok(None);
        }
        let angles = self.angles.with_gamma_scaled(cost.field_deviation() / part.field_deviation());
        self.roughly(&part, &angles, self.compiler.settings())
    }

    /// The most leading elements that would not return noise, where all of them would.
    pub(super) fn useful_elements(&self, cost: &Hamiltonian) -> Result<usize> {
        let (mut useful, mut known, mut noise) = (0, 1, cost.qubits() / cost.element_bits());
        while noise > known + 1 {
            // Small sizes are quick to try, so the search doubles before it halves.
            let elements = (2 * known).min((known + noise) / 2);
            match self.on_first(elements, cost)?.and_then(|circuit| circuit.forecast.returns_noise)
            {
                Some(true) => noise = elements,
                Some(false) => (useful, known) = (elements, elements),
                None => known = elements,
            }
        }
        Ok(useful)
    }

    /// The circuits of some sizes below the whole, with their elements.
    pub(super) fn smaller(&self, cost: &Hamiltonian) -> Result<Vec<(usize, CircuitSummary)>> {
        let all = cost.qubits() / cost.element_bits();
        let sized =
            |elements| Ok(self.on_first(elements, cost)?.map(|circuit| (elements, circuit)));
        (2..all)
            .step_by(all.div_ceil(PLOTTED_SIZES))
            .map(sized)
            .filter_map(Result::transpose)
            .collect()
    }

    pub(super) fn advice(&self, problem: &Problem, runtime: &Runtime) -> Result<Advice> {
        let settings = Settings {
            strategy: Strategy::Auto,
            objective: None,
            prune: Some(Prune::Auto),
            freedom: Freedom::Rescaled,
            copies: Copies::Count(1),
            ..self.compiler.settings()
        };
        let mut best = Advice::default();
        for depth in DEPTHS {
            let angles = Angles::auto(problem, depth, runtime)?;
            let Some(circuit) = self.roughly(problem.hamiltonian()?, &angles, settings)? else {
                break;
            };
            let merit = |gain: Option<f64>, factor: f64| Some(gain? * factor * problem.sign());
            if merit(circuit.forecast.predicted_gain, 1.0) <= merit(best.advised_gain, WORTHWHILE) {
                break;
            }
            best = Advice {
                advised_depth: Some(depth),
                advised_prune: Some(circuit.pruned),
                advised_gain: circuit.forecast.predicted_gain,
                advised_shots: circuit.forecast.shots_needed,
            };
        }
        Ok(best)
    }
}
