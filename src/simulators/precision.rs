//! The width of the numbers in a state vector.

use risqc_base::options::choice_enum;

choice_enum! {
    /// How a state vector holds its amplitudes. Sums over them are always in double precision.
    #[derive(Default)]
    pub enum Precision {
        /// 16 bytes for each amplitude.
        #[default]
        Double,
        /// Half the memory and about half the time, for a gain that is right to about five digits.
        Single,
    }
}

#[doc(hidden)]
impl Precision {
    /// The size of one real number.
    pub fn bytes(self) -> usize {
        match self {
            Self::Double => 8,
            Self::Single => 4,
        }
    }
}
