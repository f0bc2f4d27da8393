//! What people call the columns of a list of edges or entries.

use itertools::Itertools;

use crate::arrays::words;
use crate::rows::TextRow;

/// The names by which a header says outright that two columns are the nodes.
const END_NAMES: [[&str; 2]; 9] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["node1", "node2"],
    ["node_1", "node_2"],
    ["source", "destination"],
    ["origin", "destination"],
    ["head", "tail"],
    ["fromnodeid", "tonodeid"],
];

/// Names of those columns that are also common as the names of nodes, or as the labels of a matrix.
const SHORT_END_NAMES: [[&str; 2]; 4] = [["u", "v"], ["i", "j"], ["row", "col"], ["row", "column"]];

/// Words that occur in the names of columns of nodes.
const END_WORDS: &str = "source target from to src dst dest destination origin node vertex start end \
    head tail sender receiver parent child first second left right id name row col column";

const WEIGHT_WORDS: &str = "weight weights w wt wgt value val data cost price capacity distance dist \
    d km mile miles length len delay latency duration strength coupling coefficient coeff coef bias j \
    jij q qij score similarity correlation count amount rating flow traffic volume gewicht poids peso";

const INDEX_WORDS: &str = "id ids index idx key no nr unnamed";

/// Other words that name numbers which are no weight.
const NO_WEIGHT_WORDS: &str =
    "timestamp ts date year epoch label type class group layer color colour";

fn has_word(name: &str, among: &str) -> bool {
    words(name).iter().any(|word| among.split_whitespace().contains(word.as_str()))
}

/// What its name says of a column beside the nodes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ColumnName {
    Weight,
    NoWeight,
    /// It may be a date, or a duration that is the weight.
    Time,
    Unknown,
}

impl ColumnName {
    pub fn of(name: &str) -> Self {
        if is_index(name) || has_word(name, NO_WEIGHT_WORDS) {
            Self::NoWeight
        } else if has_word(name, WEIGHT_WORDS) {
            Self::Weight
        } else if has_word(name, "time t") {
            Self::Time
        } else {
            Self::Unknown
        }
    }
}

/// Whether a name is that of a column which numbers the rows. pandas gives it none.
pub(super) fn is_index(name: &str) -> bool {
    name.is_empty() || has_word(name, INDEX_WORDS)
}

pub(super) fn names_a_node(name: &str) -> bool {
    has_word(name, END_WORDS)
}

/// The columns of the two nodes, if a row has their usual names.
pub(super) fn named_ends(row: &TextRow) -> Option<[usize; 2]> {
    // With a third such name, they are the labels of a matrix.
    let is_third = |cell: &&str| ["node3", "node_3"].iter().any(|it| cell.eq_ignore_ascii_case(it));
    find_ends(row, &END_NAMES).filter(|_| !row.cells.iter().any(is_third))
}

/// The same for names that make a header only if the table is no matrix.
pub(super) fn short_ends(row: &TextRow) -> Option<[usize; 2]> {
    find_ends(row, &SHORT_END_NAMES)
}

fn find_ends(row: &TextRow, pairs: &[[&str; 2]]) -> Option<[usize; 2]> {
    let find = |name: &str| row.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    let ends = pairs.iter().find_map(|[from, to]| Some([find(from)?, find(to)?]));
    ends.filter(|_| !row.has_number() && row.attributes.is_none())
}
