//! Recognises names such as `Re(h1)`, `H_imag` or `S21 (dB)` as the parts of complex numbers.

use super::pairing::PairForm;

const POLAR: [PairForm; 4] = [PairForm::MagRad, PairForm::MagDeg, PairForm::DbRad, PairForm::DbDeg];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ComplexPart {
    Real,
    Imaginary,
    Magnitude { decibels: bool },
    Phase { degrees: Option<bool> },
}

impl ComplexPart {
    fn named(label: &str) -> Option<Self> {
        let words = words(label);
        let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
        // `Hreal` is as common as `H_real`, but `figure` is no real part.
        let joined = |part: &str| {
            let rests =
                words.iter().flat_map(|word| [word.strip_suffix(part), word.strip_prefix(part)]);
            rests.flatten().any(|rest| rest.len() <= 1)
        };
        let degrees = has(&["deg", "degree", "degrees"]) || label.contains('\u{b0}');
        let radians = has(&["rad", "radian", "radians"]);
        if degrees || radians || has(&["phase", "pha", "phi", "ang", "angle", "arg"]) {
            Some(Self::Phase { degrees: (degrees || radians).then_some(degrees) })
        } else if has(&["db"]) {
            Some(Self::Magnitude { decibels: true })
        } else if has(&["mag", "magnitude", "abs", "amp", "amplitude", "modulus", "gain"]) {
            Some(Self::Magnitude { decibels: false })
        } else if has(&["imaginary", "q", "quadrature"]) || joined("imag") || joined("im") {
            Some(Self::Imaginary)
        } else if has(&["i", "inphase"]) || joined("real") || joined("re") {
            Some(Self::Real)
        } else {
            None
        }
    }

    fn is_first(self) -> bool {
        matches!(self, Self::Real | Self::Magnitude { .. })
    }

    /// A bare `magnitude` may still be in decibels.
    fn fits(self, form: PairForm) -> bool {
        match self {
            Self::Real | Self::Imaginary => form == PairForm::ReIm,
            Self::Magnitude { decibels: true } => matches!(form, PairForm::DbRad | PairForm::DbDeg),
            Self::Phase { degrees: Some(true) } => {
                matches!(form, PairForm::MagDeg | PairForm::DbDeg)
            }
            Self::Phase { degrees: Some(false) } => {
                matches!(form, PairForm::MagRad | PairForm::DbRad)
            }
            Self::Magnitude { .. } | Self::Phase { .. } => form != PairForm::ReIm,
        }
    }
}

/// The runs of letters in a label, in lower case, split also where a capital begins a word.
pub(crate) fn words(label: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for next in label.replace("dB", " db ").chars() {
        if previous.is_lowercase() && next.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if next.is_alphabetic() { next.to_ascii_lowercase() } else { ' ' });
        previous = next;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// The columns that a header names as first and second parts.
pub(super) struct PairedColumns {
    pub first: Vec<usize>,
    pub second: Vec<usize>,
    /// All columns, with those that are neither.
    pub count: usize,
    /// The forms that agree with the header.
    pub forms: Vec<PairForm>,
}

impl PairedColumns {
    /// `None` unless the header names equally many parts of each kind.
    pub fn named(labels: &[&str]) -> Option<Self> {
        let mut parts: Vec<_> = labels.iter().map(|label| ComplexPart::named(label)).collect();
        // Beside real and imaginary parts, a magnitude is derived and an angle is a coordinate.
        let cartesian = parts.contains(&Some(ComplexPart::Real))
            && parts.contains(&Some(ComplexPart::Imaginary));
        for part in &mut parts {
            part.take_if(|part| part.fits(PairForm::ReIm) != cartesian);
        }
        let columns = |first: bool| -> Vec<usize> {
            let is_wanted = |&at: &usize| parts[at].is_some_and(|part| part.is_first() == first);
            (0..parts.len()).filter(is_wanted).collect()
        };
        let (first, second) = (columns(true), columns(false));
        let mut forms = [&[PairForm::ReIm][..], &POLAR].concat();
        forms.retain(|&form| parts.iter().flatten().all(|part| part.fits(form)));
        let paired = !first.is_empty() && first.len() == second.len() && !forms.is_empty();
        paired.then_some(Self { first, second, count: labels.len(), forms })
    }

    pub fn includes(&self, column: usize) -> bool {
        self.first.contains(&column) || self.second.contains(&column)
    }
}

/// The lower-case names under which the second parts of the variable `name` might be kept.
pub(super) fn partners(name: &str) -> impl Iterator<Item = (String, &'static [PairForm])> {
    const CARTESIAN: [(&str, &str); 4] =
        [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("_r", "_i")];
    const MAGNITUDES: [&str; 6] = ["magnitude", "mag", "abs", "amplitude", "amp", "db"];
    const PHASES: [&str; 6] = ["phase", "angle", "ang", "arg", "deg", "rad"];
    let cartesian =
        CARTESIAN.into_iter().map(|(first, second)| (first, second, &[PairForm::ReIm][..]));
    let polar = itertools::iproduct!(MAGNITUDES, PHASES).map(|(first, second)| {
        (first, second, if first == "db" { &POLAR[2..] } else { &POLAR[..2] })
    });
    let name = name.to_lowercase();
    cartesian.chain(polar).filter_map(move |(first, second, forms)| {
        let (before, after) = name.rsplit_once(first)?;
        Some((format!("{before}{second}{after}"), forms))
    })
}
