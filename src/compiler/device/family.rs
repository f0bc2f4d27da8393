//! Ideal lattices, sized to fit a problem or by hand. Qubits are numbered from 0, row by row.

use itertools::{Itertools, iproduct};
use risqc_base::{Result, refuse};

use super::{Chip, Coupler, MAX_QUBITS, Qubit};

/// Each family's name, and the form of a size given by hand.
pub const FAMILIES: [(&str, &str); 6] = [
    ("all-to-all", "QUBITS"),
    ("line", "QUBITS"),
    ("ring", "QUBITS"),
    ("ladder", "RUNGS"),
    ("grid", "ROWSxCOLUMNS"),
    ("heavy-hex", "ROWSxCOLUMNS"),
];

/// The most qubits of `all-to-all`, whose couplers grow with the square of that number.
const MAX_COMPLETE: usize = 2048;

/// The bridges along a row of a fitted heavy-hex lattice, per square root of its qubits. This is set
/// by hand, and makes a row about 1.4 times that root long.
const HEAVY_HEX_BRIDGES: f64 = 0.35;

/// A family, with its size if the user gave one.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    name: &'static str,
    pub(super) size: Option<Vec<usize>>,
}

impl Family {
    /// Reads `grid` or `grid:12x10`; `None` if the name is no family's.
    pub(super) fn parse(typed: &str) -> Result<Option<Self>> {
        let typed = typed.to_lowercase().replace('_', "-");
        let (name, size) =
            typed.split_once(':').map_or((&*typed, None), |(name, size)| (name, Some(size)));
        let Some(&(name, form)) = FAMILIES.iter().find(|family| family.0 == name) else {
            return Ok(None);
        };
        let Some(size) = size else { return Ok(Some(Self { name, size: None })) };
        let numbers: Option<Vec<usize>> = size
            .split('x')
            .map(|n| n.parse().ok().filter(|n| (1..=MAX_QUBITS).contains(n)))
            .collect();
        match numbers.filter(|numbers| numbers.len() == form.split('x').count()) {
            None => {
                refuse!("{size} is not a size of a {name} device"; "write {name}:{form}, with up to {MAX_QUBITS} qubits")
            }
            size => Ok(Some(Self { name, size })),
        }
    }

    /// The chip. If the user gave no size, it is made to fit `qubits` in elements of `bits`.
    pub(super) fn build(&self, qubits: usize, bits: usize) -> Result<Chip> {
        let size = self.size.clone().unwrap_or_else(|| self.fitted(qubits, bits));
        let name = format!("{}:{}", self.name, size.iter().join("x"));
        let count: usize = size.iter().product();
        let limit = if self.name == "all-to-all" { MAX_COMPLETE } else { MAX_QUBITS };
        if count > limit {
            refuse!("{name} has {count} qubits"; "the limit for this family is {limit}");
        }
        let mut device = match self.name {
            "ladder" => grid(size[0], 2),
            "grid" => grid(size[0], size[1]),
            "heavy-hex" => heavy_hex(size[0], size[1]),
            _ => grid(1, count),
        };
        let last = count as u32 - 1;
        match self.name {
            "ring" if count > 2 => device.couplers.push(Coupler::ideal(0, last)),
            "all-to-all" => {
                device.couplers =
                    (0..=last).array_combinations().map(|[a, b]| Coupler::ideal(a, b)).collect()
            }
            _ => {}
        }
        if matches!(self.name, "ring" | "all-to-all") {
            device.qubits.iter_mut().for_each(|qubit| qubit.position = None);
        }
        Chip { name, ..device }.checked()
    }

    fn fitted(&self, qubits: usize, bits: usize) -> Vec<usize> {
        let side = (qubits as f64).sqrt();
        match self.name {
            "ladder" => vec![qubits.div_ceil(2)],
            "grid" => {
                // Whole elements side by side, so that they can be stacked.
                let columns = bits * (side / bits as f64).round().max(1.0) as usize;
                vec![qubits.div_ceil(columns), columns]
            }
            "heavy-hex" => {
                // The rows must hold a path of `qubits`, which misses the last one or three qubits of
                // each row. A row has a bridge at every fourth column.
                let columns = 4 * (side * HEAVY_HEX_BRIDGES).round().max(1.0) as usize;
                vec![qubits.div_ceil(columns - 1).max(2), columns]
            }
            _ => vec![qubits],
        }
    }
}

/// Joins the qubits that lie next to each other.
fn lattice(places: Vec<(usize, usize)>) -> Chip {
    let number = |place| places.binary_search(&place).ok();
    let couplers = places.iter().enumerate().flat_map(|(a, &(row, column))| {
        let neighbours = [number((row, column + 1)), number((row + 1, column))];
        neighbours.into_iter().flatten().map(move |b| Coupler::ideal(a as u32, b as u32))
    });
    let qubits = places.iter().enumerate().map(|(id, &(row, column))| Qubit {
        position: Some([column as f64, row as f64]),
        ..Qubit::ideal(id as u32)
    });
    Chip { couplers: couplers.collect(), qubits: qubits.collect(), ..Chip::default() }
}

fn grid(rows: usize, columns: usize) -> Chip {
    lattice(iproduct!(0..rows, 0..columns).collect())
}

/// Rows joined by a bridge qubit at every fourth column. `heavy-hex:8x16` is IBM's Heron.
fn heavy_hex(rows: usize, columns: usize) -> Chip {
    let present = |&(row, column): &(usize, usize)| row % 2 == 0 || (row + column) % 4 == 0;
    lattice(iproduct!(0..2 * rows - 1, 0..columns).filter(present).collect())
}
