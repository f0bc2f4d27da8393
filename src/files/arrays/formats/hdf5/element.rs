//! How HDF5 stores numbers: their type and their shape.

use hdf5_pure::{Datatype, DatatypeByteOrder, FloatingPointLayout};
use risqc_base::Result;

use crate::arrays::shape;
use crate::arrays::storage::{Endian, EntryType, NumberType};

pub(super) fn to_lengths(stored: &[u64]) -> Result<Vec<usize>> {
    let lengths: Vec<_> = stored.iter().map(|&at| at.try_into().unwrap_or(usize::MAX)).collect();
    shape::checked_count(&lengths).map(|_| lengths)
}

/// `None` unless the type is a number, or a real and an imaginary part side by side.
pub(super) fn entry_type(datatype: &Datatype) -> Option<EntryType> {
    let (scalar, order) = match datatype {
        Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), byte_order, layout }
            if layout.bit_offset == 0 && u32::from(layout.bit_precision) == 8 * size =>
        {
            let kind = if layout.signed { NumberType::Signed } else { NumberType::Unsigned };
            (kind(*size as u8), byte_order)
        }
        Datatype::FloatingPoint { size, byte_order, layout } => match (size, *layout) {
            (8, FloatingPointLayout::IEEE754_BINARY64) => (NumberType::Double, byte_order),
            (4, FloatingPointLayout::IEEE754_BINARY32) => (NumberType::Single, byte_order),
            (2, FloatingPointLayout { exponent_bias: 15, .. }) => (NumberType::Half, byte_order),
            _ => return None,
        },
        Datatype::Enumeration { base_type, .. } => return entry_type(base_type),
        Datatype::Compound { size, members } => {
            let [real, imaginary] = &members[..] else { return None };
            let part = entry_type(&real.datatype).filter(|part| !part.complex)?;
            let names = [real, imaginary].map(|member| member.name.to_ascii_lowercase());
            let known = [["real", "imag"], ["r", "i"], ["re", "im"]];
            let width = part.width() as u64;
            let is_pair = known.iter().any(|known| names == *known)
                && entry_type(&imaginary.datatype) == Some(part)
                && [real.byte_offset, imaginary.byte_offset, (*size).into()]
                    == [0, width, 2 * width];
            return is_pair.then_some(EntryType { complex: true, ..part });
        }
        _ => return None,
    };
    let endian = match order {
        DatatypeByteOrder::LittleEndian => Endian::Little,
        DatatypeByteOrder::BigEndian => Endian::Big,
        _ => return None,
    };
    Some(EntryType { scalar, endian, complex: false })
}
