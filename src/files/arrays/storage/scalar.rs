//! The number types that files store, and how each widens to `f64`.

use num_complex::Complex64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::arrays) enum Endian {
    Little,
    Big,
}

impl Endian {
    /// An unsigned integer of up to 16 bytes.
    pub fn unsigned(self, raw: &[u8]) -> u128 {
        let append = |value: u128, &byte: &u8| value << 8 | u128::from(byte);
        match self {
            Self::Little => raw.iter().rev().fold(0, append),
            Self::Big => raw.iter().fold(0, append),
        }
    }

    /// The `index`-th 32-bit word of `raw`.
    pub fn word(self, raw: &[u8], index: usize) -> u32 {
        self.unsigned(&raw[4 * index..][..4]) as u32
    }
}

/// A stored number type. Integers carry their width in bytes, from 1 to 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::arrays) enum NumberType {
    Signed(u8),
    Unsigned(u8),
    Half,
    Single,
    Double,
    /// The 80-bit `long double` of x86, padded to this many bytes.
    Extended(u8),
}

impl NumberType {
    fn width(self) -> usize {
        match self {
            Self::Signed(width) | Self::Unsigned(width) | Self::Extended(width) => width.into(),
            Self::Half => 2,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    /// Widens one number. `raw` is [`Self::width`] bytes long.
    fn decode(self, raw: &[u8], endian: Endian) -> f64 {
        let bits = endian.unsigned(raw);
        match self {
            Self::Signed(width) => {
                let unused = 64 - 8 * u32::from(width);
                ((bits as i64) << unused >> unused) as f64
            }
            Self::Unsigned(_) => bits as u64 as f64,
            Self::Half => half(bits as u16),
            Self::Single => f32::from_bits(bits as u32).into(),
            Self::Double => f64::from_bits(bits as u64),
            Self::Extended(_) => extended(bits),
        }
    }
}

/// How one entry of an array is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::arrays) struct EntryType {
    pub scalar: NumberType,
    pub endian: Endian,
    /// Whether an imaginary part follows each real part.
    pub complex: bool,
}

impl EntryType {
    pub fn width(self) -> usize {
        self.scalar.width() * if self.complex { 2 } else { 1 }
    }

    /// NumPy's name for it.
    pub fn name(self) -> String {
        let bits = 8 * self.scalar.width();
        let prefix = if self.complex { "complex " } else { "" };
        match self.scalar {
            NumberType::Signed(_) => format!("{prefix}int{bits}"),
            NumberType::Unsigned(_) => format!("{prefix}uint{bits}"),
            _ if self.complex => format!("complex{}", 2 * bits),
            _ => format!("float{bits}"),
        }
    }

    /// Widens one entry. `raw` is [`Self::width`] bytes long.
    pub(super) fn decode(self, raw: &[u8]) -> Complex64 {
        let (real, imaginary) = raw.split_at(self.scalar.width());
        let imaginary = if self.complex { self.scalar.decode(imaginary, self.endian) } else { 0.0 };
        Complex64::new(self.scalar.decode(real, self.endian), imaginary)
    }
}

fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff);
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2_f64.powi(-24),
        0x1f if fraction == 0.0 => f64::INFINITY,
        0x1f => f64::NAN,
        exponent => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 0 { magnitude } else { -magnitude }
}

fn extended(bits: u128) -> f64 {
    let (significand, exponent) = (bits as u64, (bits >> 64) as i32 & 0x7fff);
    // x86 stores the leading 1. Without it the bytes are some other machine's `long double`, and
    // NaN has them refused instead of misread.
    if (significand >> 63 == 1) != (exponent != 0) || (exponent == 0x7fff && significand << 1 != 0)
    {
        return f64::NAN;
    }
    // Two factors, since one power of two may be out of range where the product is not.
    let power = exponent - 16383 - 63;
    let magnitude = significand as f64 * 2_f64.powi(power / 2) * 2_f64.powi(power - power / 2);
    if bits >> 79 & 1 == 0 { magnitude } else { -magnitude }
}
