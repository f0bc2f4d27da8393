//! The processor behind a mock: a line of qubits that refuses what its vendor's would, and runs the
//! rest on a plain state vector that shares no code with risqc.

use std::f64::consts::{FRAC_PI_2, PI};

use itertools::Itertools;
use num_complex::Complex64;

use super::Vendor;

/// Above this size a program is checked, and its shots are [`Chip::script`].
const MAX_SIMULATED: usize = 12;

pub struct Chip {
    vendor: Vendor,
    pub qubits: std::ops::Range<u32>,
    /// The qubits whose coupler to the next one is dead.
    pub dead: Vec<u32>,
    pub is_online: bool,
    /// The value of each classical bit in a program that is too wide to simulate.
    pub script: Vec<bool>,
}

/// What a program gave.
pub struct Run {
    pub program: String,
    /// Whether it is to fail, and give no shots.
    pub is_doomed: bool,
    /// The qubit that each classical bit measured.
    pub measured: Vec<u32>,
    pub shots: Vec<Vec<bool>>,
}

struct Statement {
    name: String,
    angles: Vec<f64>,
    qubits: Vec<u32>,
}

impl Chip {
    pub const PAIR_ERROR: f64 = 0.004;

    pub fn new(vendor: Vendor) -> Self {
        // Labels that are not the wires' own numbers show a mix-up of the two.
        let first = match vendor {
            Vendor::Ibm => 0,
            Vendor::Braket => 1,
            Vendor::Qcs => 30,
        };
        Self {
            vendor,
            qubits: first..first + 11,
            dead: vec![first],
            is_online: true,
            script: vec![],
        }
    }

    /// Each coupler, and whether it works.
    pub fn couplers(&self) -> impl Iterator<Item = (u32, u32, bool)> {
        self.qubits.clone().tuple_windows().map(|(a, b)| (a, b, !self.dead.contains(&a)))
    }

    fn accepts(&self, Statement { name, angles, qubits }: &Statement) -> bool {
        let is_native = match (self.vendor, &**name, &angles[..], qubits.len()) {
            (Vendor::Ibm, "sx" | "x", [], 1) | (Vendor::Ibm, "rz" | "rx", [_], 1) => true,
            (Vendor::Ibm, "rzz", [angle], 2) => (0.0..=FRAC_PI_2).contains(angle),
            (Vendor::Ibm | Vendor::Braket, "cz", [], 2) | (Vendor::Braket, "prx", [_, _], 1) => {
                true
            }
            (Vendor::Qcs, "CZ", [], 2) | (Vendor::Qcs, "RZ", [_], 1) => true,
            (Vendor::Qcs, "RX", [angle], 1) => [FRAC_PI_2, PI].contains(&angle.abs()),
            _ => false,
        };
        is_native
            && match qubits[..] {
                [a, b] => self.couplers().contains(&(a.min(b), a.max(b), true)),
                _ => self.qubits.contains(&qubits[0]),
            }
    }

    pub fn run(&self, program: &str, shots: usize) -> Result<Run, String> {
        let frame: &[&str] = match self.vendor {
            Vendor::Ibm => {
                &["OPENQASM 3.0;", "include \"stdgates.inc\";", "bit[", "gate rzz", "delay[", "//"]
            }
            Vendor::Braket => {
                &["OPENQASM 3.0;", "#pragma braket verbatim", "box{", "bit[", "}", "//"]
            }
            Vendor::Qcs => &["DECLARE ro BIT[", "#"],
        };
        let required = if self.vendor == Vendor::Qcs { 1 } else { 3 };
        if let Some(line) = frame[..required].iter().find(|&line| !program.contains(line)) {
            return Err(format!("the program lacks {line}"));
        }
        let (mut gates, mut measured) = (Vec::new(), Vec::new());
        for line in program.lines().filter(|line| !frame.iter().any(|f| line.starts_with(f))) {
            let bit = measured.len();
            let measure = match self.vendor {
                Vendor::Qcs => {
                    line.strip_suffix(&format!(" ro[{bit}]")).map(|m| m.replace("MEASURE ", ""))
                }
                _ => {
                    line.strip_prefix(&format!("c[{bit}] = measure $")).map(|m| m.replace(';', ""))
                }
            };
            match (measure.and_then(|qubit| qubit.parse().ok()), statement(line)) {
                (Some(qubit), _) if self.qubits.contains(&qubit) => measured.push(qubit),
                (None, Some(gate)) if bit == 0 && self.accepts(&gate) => gates.push(gate),
                _ => return Err(format!("the device cannot run {line}")),
            }
        }
        let shots = match measured.len() {
            ..=MAX_SIMULATED => sample(&simulate(&gates, &measured), shots),
            _ => vec![self.script.clone(); shots],
        };
        Ok(Run { program: program.to_owned(), is_doomed: false, measured, shots })
    }
}

fn statement(line: &str) -> Option<Statement> {
    let (head, operands) = line.split_once(") ").or(line.split_once(' '))?;
    let (name, angles) = head.split_once('(').unwrap_or((head, ""));
    let angles = angles.split_terminator(',').map(|angle| angle.trim().parse().ok());
    let qubits = operands.split(' ').map(|qubit| qubit.trim_matches(['$', ',', ';']).parse().ok());
    let (angles, qubits) = (angles.collect::<Option<_>>()?, qubits.collect::<Option<_>>()?);
    Some(Statement { name: name.to_owned(), angles, qubits })
}

/// The probability of each outcome, in whose index bit i is classical bit i.
fn simulate(gates: &[Statement], measured: &[u32]) -> Vec<f64> {
    let mut state = vec![Complex64::ZERO; 1 << measured.len()];
    state[0] = Complex64::ONE;
    for Statement { name, angles, qubits } in gates {
        let mask: usize =
            qubits.iter().map(|q| 1 << measured.iter().position(|m| m == q).unwrap()).sum();
        let sign = |index: usize| if (index & mask).count_ones() % 2 == 1 { -1.0 } else { 1.0 };
        let pulse = |index: usize, angle: f64, phase: f64| {
            let flip = -Complex64::I * (angle / 2.0).sin() * Complex64::cis(-sign(index) * phase);
            state[index] * (angle / 2.0).cos() + state[index ^ mask] * flip
        };
        let name = name.to_lowercase();
        let amplitude = |index: usize| match &*name {
            "cz" if index & mask == mask => -state[index],
            "cz" => state[index],
            "rz" | "rzz" => state[index] * Complex64::cis(-sign(index) * angles[0] / 2.0),
            "sx" => pulse(index, FRAC_PI_2, 0.0),
            "x" => pulse(index, PI, 0.0),
            _ => pulse(index, angles[0], angles.get(1).copied().unwrap_or(0.0)),
        };
        state = (0..state.len()).map(amplitude).collect();
    }
    state.iter().map(Complex64::norm_sqr).collect()
}

/// Shots at evenly spaced quantiles, so that each outcome's count is within one of its expectation.
fn sample(probabilities: &[f64], shots: usize) -> Vec<Vec<bool>> {
    let (bits, mut sum) = (probabilities.len().ilog2(), 0.0);
    let mut drawn = Vec::new();
    for (index, probability) in probabilities.iter().enumerate() {
        sum += probability;
        let outcome = (0..bits).map(|bit| index >> bit & 1 == 1).collect_vec();
        drawn.resize((sum * shots as f64).round() as usize, outcome);
    }
    drawn
}
