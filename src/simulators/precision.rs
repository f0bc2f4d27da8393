//! The width of the numbers in a state vector.

use strum::{EnumString, IntoStaticStr, VariantNames};

/// How a state vector holds its amplitudes. Sums over them are always in double precision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = risqc_base::Error, parse_err_fn = risqc_base::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Precision {
    /// 16 bytes for each amplitude.
    #[default]
    Double,
    /// Half the memory and about half the time, for a gain that is right to about five digits.
    Single,
}

risqc_base::options::choice!(Precision);
risqc_base::options::fields!(Precision);

impl Precision {
    /// The size of one real number.
    pub fn bytes(self) -> usize {
        match self {
            Self::Double => 8,
            Self::Single => 4,
        }
    }
}
