//! The format that a text announces with a banner, a keyword or a `vartype`.
//!
//! Such a text is read in that format or refused by its name. It never reaches a looser reader.

use itertools::Itertools;

use super::{ProblemKind, dimacs, lp, pauli};
use crate::arrays::split::{self, TextLine};
use crate::rows::{MAX_TITLES, TextRow, TextRows};
use crate::states::is_touchstone_line;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum CostFormat {
    Lp,
    MatrixMarket,
    Dimacs,
    Qbsolv,
    /// dimod's COO, with the kind of cost that its `vartype` makes it.
    Coo(ProblemKind),
    Paulis,
    /// A format that risqc does not read.
    Foreign(Foreign),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Foreign {
    pub what: &'static str,
    pub remedy: &'static str,
}

const fn foreign(what: &'static str, remedy: &'static str) -> CostFormat {
    CostFormat::Foreign(Foreign { what, remedy })
}

pub(super) const TOUCHSTONE: CostFormat = foreign(
    "a Touchstone file",
    "it holds one state of an element: name a channel as the problem, and add `states=off.s1p,on.s1p`",
);
const SAVE_EDGES: &str =
    "load it with NetworkX, and save it with write_weighted_edgelist or pass it to risqc.maxcut";
const SAVE_LP: &str = "load it into a solver, and save it as an LP file";
const SAVE_COO: &str = "in Python, pass the dimod model itself";

impl CostFormat {
    /// Its name, for a sentence that begins "it is".
    pub fn what(self) -> &'static str {
        match self {
            Self::Lp => "an LP file",
            Self::MatrixMarket => "a Matrix Market file",
            Self::Dimacs => "a graph in the DIMACS format",
            Self::Qbsolv => "a QUBO in qbsolv's format",
            Self::Coo(ProblemKind::Ising) => "a dimod model of spins",
            Self::Coo(_) => "a dimod model of bits",
            Self::Paulis => "a list of Pauli strings",
            Self::Foreign(foreign) => foreign.what,
        }
    }

    pub fn can_hold(self, kind: ProblemKind) -> bool {
        match self {
            Self::Lp | Self::Qbsolv => kind == ProblemKind::Qubo,
            Self::MatrixMarket => true,
            Self::Dimacs => kind == ProblemKind::Maxcut,
            Self::Coo(own) => kind == own,
            Self::Paulis => kind == ProblemKind::Ising,
            Self::Foreign(_) => false,
        }
    }

    /// Whether a line is a comment by this format's own mark.
    fn has_comment(self, line: &str) -> bool {
        match self {
            Self::Lp => lp::is_comment(line),
            Self::Dimacs | Self::Qbsolv => dimacs::is_comment(line),
            _ => false,
        }
    }

    /// What to do with a file of this format that was given as something else.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::MatrixMarket => {
                "use `as=maxcut`, `as=qubo` or `as=ising`; for a channel, load it with scipy.io.mmread, and use np.save"
            }
            Self::Dimacs => "use `as=maxcut`",
            Self::Paulis | Self::Coo(ProblemKind::Ising) => "use `as=ising`",
            Self::Lp | Self::Qbsolv | Self::Coo(_) => "use `as=qubo`",
            Self::Foreign(foreign) => foreign.remedy,
        }
    }
}

/// A format, and the line that announces it.
pub(super) struct Announcement<'a> {
    pub format: CostFormat,
    pub line: TextLine<'a>,
    /// The lines above it that are no comments.
    pub titles: Vec<TextLine<'a>>,
}

pub(super) fn announced(text: &str) -> Option<Announcement<'_>> {
    let (mut titles, mut unmarked) = (Vec::<TextLine>::new(), 0);
    for line in split::lines(text) {
        // Whether such a line is a comment depends on the format, which is not known yet.
        let may_be_comment = dimacs::is_comment(line.whole) || lp::is_comment(line.whole);
        if !may_be_comment && let Some(format) = format_of(line, text, unmarked == 0) {
            titles.retain(|title| !format.has_comment(title.whole));
            return Some(Announcement { format, line, titles });
        } else if !line.is_comment {
            titles.push(line);
            unmarked += usize::from(!may_be_comment);
        }
        if unmarked > MAX_TITLES {
            break;
        }
    }
    // dimod takes its header from any line.
    let mut comments = split::lines(text).filter(|line| line.is_comment);
    let late = || comments.find_map(|line| Some((vartype(line)?, line)));
    let paulis = || Some((CostFormat::Paulis, split::lines(text).next()?));
    let (format, line) = (text.contains("vartype").then(late).flatten())
        .or_else(|| pauli::is_list(text).then(paulis)?)?;
    Some(Announcement { format, line, titles: Vec::new() })
}

fn format_of(line: TextLine, text: &str, is_first: bool) -> Option<CostFormat> {
    // A line of a matrix or of JSON may be megabytes long, and a format shows at its start.
    let start: String = line.whole.trim_start().chars().take(256).collect();
    let lower = start.trim_start_matches('"').to_lowercase();
    if let Some((before, rest)) = lower.split_once("matrixmarket") {
        // A comment may mention the format. A banner begins with its name, and goes on to a layout.
        let has_layout = rest.contains("coordinate") || rest.contains("array");
        if before == "%%" || has_layout && before.trim_end().ends_with('%') {
            return Some(CostFormat::MatrixMarket);
        }
    }
    if is_touchstone_line(&start) {
        return Some(TOUCHSTONE);
    }
    if line.is_comment {
        // Early versions of NetworkX put this comment above lists of edges too.
        let shape = |row: TextRow| (row.cells.len(), row.attributes.is_some());
        let is_ragged = || !TextRows::new(text).iter().map(shape).all_equal();
        let is_adjacency_list = lower.starts_with("# gmt ") && is_ragged();
        let adjacency_list = foreign("an adjacency list, as NetworkX writes one", SAVE_EDGES);
        return vartype(line).or(is_adjacency_list.then_some(adjacency_list));
    }
    if lp::begins_at(line.whole, text, is_first) {
        return Some(CostFormat::Lp);
    }
    match dimacs::problem_line(&start).map(|(_, problem)| problem.to_lowercase()).as_deref() {
        Some("qubo") => Some(CostFormat::Qbsolv),
        Some("cnf" | "wcnf" | "sat") => Some(foreign(
            "a satisfiability problem in the DIMACS CNF format",
            "turn its clauses into a cost first, as dimod's generators or qubovert do",
        )),
        Some(_) => Some(CostFormat::Dimacs),
        None => foreign_format(&lower, text),
    }
}

/// The format of a comment such as `# vartype=SPIN`.
fn vartype(line: TextLine) -> Option<CostFormat> {
    let rest = line.text.split_once("vartype")?.1.trim_start().strip_prefix([':', '='])?;
    let name = rest.trim_start().split(|c: char| !c.is_alphanumeric()).next()?;
    Some(match name.to_uppercase().as_str() {
        "BINARY" => CostFormat::Coo(ProblemKind::Qubo),
        "SPIN" => CostFormat::Coo(ProblemKind::Ising),
        _ => foreign(
            "a dimod model whose vartype is neither BINARY nor SPIN",
            "write its variables in bits first",
        ),
    })
}

/// The formats of neighbouring tools, by one of their first lines in lower case.
fn foreign_format(line: &str, text: &str) -> Option<CostFormat> {
    let begins = |starts: &[&str]| starts.iter().any(|start| line.starts_with(start));
    let words = line.split_whitespace().collect_vec();
    let json_has = |key: &str| line.starts_with('{') && text.contains(key);
    let (what, remedy) = match words[..] {
        ["graph", "["] => ("a graph in GML", SAVE_EDGES),
        ["graph" | "digraph" | "strict", .., "{"] => ("a graph in Graphviz's DOT", SAVE_EDGES),
        ["rows"] if text.contains("\nCOLUMNS") => ("an MPS file", SAVE_LP),
        _ if begins(&["<?xml", "<graphml", "<gexf"]) => ("XML, such as GraphML", SAVE_EDGES),
        _ if begins(&["*vertices", "*network"]) => ("a graph in Pajek's format", SAVE_EDGES),
        _ if begins(&[">>graph6<<", ">>sparse6<<"]) => ("a graph6 or sparse6 file", SAVE_EDGES),
        _ if begins(&["\u{2559}", "\u{255f}"]) => ("a drawing of a graph in text", SAVE_EDGES),
        _ if begins(&["edge_weight_type"]) => ("a TSPLIB file", "write its tour as a QUBO first"),
        _ if begins(&["* #variable="]) => ("a pseudo-Boolean problem in OPB", SAVE_LP),
        _ if json_has("\"multigraph\":") => ("a graph in NetworkX's JSON", SAVE_EDGES),
        _ if json_has("\"bqm_schema\":") => ("a dimod model in JSON", SAVE_COO),
        _ => return None,
    };
    Some(foreign(what, remedy))
}
