//! A cost in its user's own terms: cuts of graphs, functions of bits, and the names of qubits.

use std::fmt;

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_files::arrays::quote;
use risqc_files::costs::{Listed, ProblemKind};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Hamiltonian, MAX_ORDER, MAX_QUBITS, Problem};

/// A user's name for a qubit: a node or a variable. Text and whole numbers convert into one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Label(#[doc(hidden)] pub Value);

impl From<&str> for Label {
    fn from(name: &str) -> Self {
        Self(name.into())
    }
}

impl From<String> for Label {
    fn from(name: String) -> Self {
        Self(name.into())
    }
}

impl From<i64> for Label {
    fn from(number: i64) -> Self {
        Self(number.into())
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Value::String(name) => f.write_str(name),
            other => other.fmt(f),
        }
    }
}

/// What a qubit's bit stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Meaning {
    /// The side of a node.
    Maxcut,
    /// A binary variable.
    Qubo,
    /// A spin, which is +1 for bit 0.
    #[default]
    Ising,
}

impl Problem {
    /// The weight of a graph's cut. An edge has two places in `nodes`, and its weight.
    ///
    /// An edge of weight w adds `w (1 - Z Z) / 2`, so the weights of a repeated edge add up.
    ///
    /// ```
    /// # use risqc_model::problem as risqc;
    /// let nodes = ["a", "b", "c"].map(risqc::Label::from).to_vec();
    /// let path = risqc::Problem::maxcut(nodes, [(0, 1, 5.0), (1, 2, -3.0)])?;
    /// assert_eq!((path.qubits(), path.offset()), (3, 1.0));
    /// # Ok::<(), risqc_base::Error>(())
    /// ```
    pub fn maxcut(
        nodes: Vec<Label>,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        // A self-loop is never cut. One on a node that does not exist stays, to be refused.
        let edges = edges.into_iter().filter(|&(u, v, _)| u != v || u >= nodes.len()).collect_vec();
        let offset = edges.iter().map(|edge| edge.2 / 2.0).sum();
        let terms = edges.into_iter().map(|(u, v, weight)| ([u, v], -weight / 2.0));
        Self::from(Hamiltonian::new(nodes.len(), offset, terms)?).named(Meaning::Maxcut, nodes)
    }

    /// `constant` plus `q x_i x_j` for each `(i, j, q)`, where the bit `x_i` is `variables[i]`.
    pub fn qubo(
        variables: Vec<Label>,
        constant: f64,
        products: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let products = products.into_iter().map(|(i, j, weight)| ([i, j], weight));
        Self::from(of_bits(variables.len(), constant, products)?).named(Meaning::Qubo, variables)
    }

    /// Gives each qubit a name, under which results have its value.
    pub fn with_labels(self, labels: Vec<Label>) -> Result<Self> {
        let meaning = self.meaning;
        self.named(meaning, labels)
    }

    #[doc(hidden)]
    pub fn named(self, meaning: Meaning, labels: Vec<Label>) -> Result<Self> {
        if labels.len() != self.qubits() {
            refuse!("there are {} labels for {} qubits", labels.len(), self.qubits());
        }
        if let Some(twice) = labels.iter().map(Label::to_string).duplicates().next() {
            refuse!("two qubits have the label {:?}", quote::excerpt(&twice); "give each its own");
        }
        Ok(Self { meaning, labels: Some(labels.into()), ..self })
    }
}

/// Makes a problem from a graph, a QUBO or an Ising model that was read from a file.
pub fn problem_of(listed: Listed, kind: ProblemKind) -> Result<Problem> {
    let Listed { labels, constant, pairs, strings, minimize, .. } = listed;
    if !(1..=MAX_QUBITS).contains(&labels.len()) {
        refuse!("it has {} nodes or variables", labels.len(); "the limit is 1 to {MAX_QUBITS}");
    }
    let labels: Vec<Label> = labels.into_iter().map(Label).collect();
    let problem = match kind {
        ProblemKind::Maxcut => Problem::maxcut(labels, pairs)?,
        ProblemKind::Qubo => Problem::qubo(labels, constant, pairs)?,
        _ => {
            let terms = pairs.into_iter().map(|(i, j, weight)| (vec![i, j], weight)).chain(strings);
            Problem::from(Hamiltonian::new(labels.len(), constant, terms)?).with_labels(labels)?
        }
    };
    if minimize == Some(true) { problem.minimized() } else { Ok(problem) }
}

/// `offset` plus some weighted products of up to four bits each, where a bit is `x = (1 - Z) / 2`.
pub fn of_bits<B: AsRef<[usize]>>(
    bits: usize,
    mut offset: f64,
    products: impl IntoIterator<Item = (B, f64)>,
) -> Result<Hamiltonian> {
    let mut terms = Vec::new();
    for (factors, weight) in products {
        let factors = factors.as_ref();
        if factors.len() > MAX_ORDER {
            refuse!("a term has {} variables", factors.len(); "the limit is {MAX_ORDER}");
        }
        // The constant is the product's mean over all states.
        offset += weight / f64::from(1 << factors.iter().unique().count());
        // Each subset of the factors gives a product of Z. If every factor in the subset comes
        // twice, that product is 1, and the mean has counted it.
        for subset in factors.iter().copied().powerset() {
            if subset.iter().any(|bit| subset.iter().filter(|&other| other == bit).count() % 2 == 1)
            {
                let sign = if subset.len() % 2 == 0 { 1.0 } else { -1.0 };
                terms.push((subset, sign * weight / f64::from(1 << factors.len())));
            }
        }
    }
    Hamiltonian::new(bits, offset, terms)
}
