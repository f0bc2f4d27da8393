//! How two real numbers make one complex number, and where a file keeps the two.

use num_complex::Complex64;
use risqc_base::options::{choice_enum, options};

options! {
    /// How real columns or variables pair up into complex numbers. The default pairs nothing.
    #[derive(Clone, Debug, Default)]
    pub struct Pairing {
        /// Pair real numbers into complex ones: real and imaginary parts, or magnitude (linear or
        /// in dB) and phase (in radians or degrees).
        pub form: Option<PairForm>; name("pair").value("FORM"),
        /// The variable or file with the imaginary parts or phases.
        pub second: Option<String>; name("pair_with").value("SEL"),
        /// Where the parts lie in one array.
        pub layout: Option<PairLayout> => "as its header or shape shows, else alternate columns";
            name("pair_layout").value("LAYOUT"),
    }
}

choice_enum! {
    /// What the two parts of a pair mean.
    #[derive(strum::Display)]
    pub enum PairForm {
        /// Real and imaginary parts.
        ReIm,
        /// Magnitude, and phase in radians.
        MagRad,
        /// Magnitude, and phase in degrees.
        MagDeg,
        /// Magnitude in decibels, `20 log10 |h|`, and phase in radians.
        DbRad,
        /// Magnitude in decibels, `20 log10 |h|`, and phase in degrees.
        DbDeg,
    }
}

impl PairForm {
    pub(super) fn combine(self, first: f64, second: f64) -> Complex64 {
        match self {
            Self::ReIm => Complex64::new(first, second),
            Self::MagRad => Complex64::from_polar(first, second),
            Self::MagDeg => Complex64::from_polar(first, second.to_radians()),
            Self::DbRad => Complex64::from_polar(from_decibels(first), second),
            Self::DbDeg => Complex64::from_polar(from_decibels(first), second.to_radians()),
        }
    }
}

/// The amplitude at a level in decibels.
pub(crate) fn from_decibels(level: f64) -> f64 {
    10f64.powf(level / 20.0)
}

choice_enum! {
    /// Where the two parts lie within one array.
    #[derive(strum::Display)]
    pub enum PairLayout {
        /// Columns 1 and 2 are a pair, then 3 and 4, and so on.
        Alternate,
        /// The left half of the columns pairs with the right half: `[real(H) imag(H)]`.
        Halves,
        /// The top half of the rows pairs with the bottom half: `[real(H); imag(H)]`.
        Stacked,
        /// The first axis has length 2: `np.stack([H.real, H.imag])`.
        FirstAxis,
        /// The last axis has length 2: `cat(3, real(H), imag(H))`.
        LastAxis,
    }
}
