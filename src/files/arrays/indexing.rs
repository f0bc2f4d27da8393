//! Turns subscripts into the positions that they pick, by MATLAB's rules or by NumPy's.

use risqc_base::{Result, refuse};

use super::selector::{Index, Span, Subscript};
use super::{limits, shape};

/// What each index along one axis of a result adds to a position in the array it came from.
#[derive(Clone, Debug)]
enum AxisOffsets {
    /// Evenly spaced offsets. They are not listed, since the axes of a stack can be very long.
    Even {
        first: usize,
        step: isize,
        length: usize,
    },
    Listed(Vec<usize>),
}

impl AxisOffsets {
    fn whole(length: usize) -> Self {
        Self::Even { first: 0, step: 1, length }
    }

    /// `length` indices from `first`. With fewer than two, the step may be anything.
    fn even(first: usize, step: i64, length: usize) -> Self {
        Self::Even { first, step: if length > 1 { step as isize } else { 0 }, length }
    }

    fn length(&self) -> usize {
        match self {
            Self::Even { length, .. } => *length,
            Self::Listed(offsets) => offsets.len(),
        }
    }

    fn at(&self, index: usize) -> usize {
        match self {
            Self::Even { first, step, .. } => first.wrapping_add_signed(step * index as isize),
            Self::Listed(offsets) => offsets[index],
        }
    }

    fn times(self, stride: usize) -> Self {
        match self {
            Self::Even { first, step, length } => {
                Self::Even { first: first * stride, step: step * stride as isize, length }
            }
            Self::Listed(indices) => Self::Listed(indices.iter().map(|at| at * stride).collect()),
        }
    }
}

/// Maps positions in a result to positions in the array it came from, both column-major.
///
/// Slices, lists and transposes are all of this form, so any chain of them can be followed back to
/// the stored entries without making the arrays in between.
#[derive(Clone, Debug)]
pub(super) struct PositionMap {
    base: usize,
    axes: Vec<AxisOffsets>,
}

impl PositionMap {
    /// Puts the axes of an array in the given order. Those left out must have length 1.
    pub fn permutation(shape: &[usize], order: impl IntoIterator<Item = usize>) -> Self {
        let strides = shape::strides(shape);
        let axes =
            order.into_iter().map(|axis| AxisOffsets::whole(shape[axis]).times(strides[axis]));
        Self { base: 0, axes: axes.collect() }
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(AxisOffsets::length).collect()
    }

    pub fn source_of(&self, mut position: usize) -> usize {
        let mut source = self.base;
        for axis in &self.axes {
            source += axis.at(position % axis.length());
            position /= axis.length();
        }
        source
    }

    /// Indexes as MATLAB does: from 1, and the last subscript runs over all the axes that remain.
    pub fn matlab(shape: &[usize], subscripts: &[Subscript]) -> Result<Self> {
        shape::check_axes(subscripts.len())?;
        let mut padded = shape.to_vec();
        padded.splice(..0, std::iter::repeat_n(1, 2_usize.saturating_sub(shape.len())));
        let is_column = padded[0] != 1 && padded[1..].iter().all(|&length| length == 1);
        padded.resize(padded.len().max(subscripts.len()), 1);
        let folded = padded.drain(subscripts.len() - 1..).product();
        padded.push(folded);

        let mut axes = Vec::new();
        for (axis, stride) in shape::strides(&padded).into_iter().enumerate() {
            let picked = matlab_axis(&subscripts[axis], padded[axis]);
            axes.push(picked.map_err(|e| e.within(format!("axis {}", axis + 1)))?.times(stride));
        }
        if let [only] = subscripts {
            let stays_column = is_column || (*only == Subscript::All && shape.len() > 1);
            axes.insert(usize::from(stays_column), AxisOffsets::whole(1));
        }
        Ok(Self { base: 0, axes })
    }

    /// Indexes as NumPy does: from 0, and slices stop short of their end.
    pub fn numpy(shape: &[usize], indices: &[Index]) -> Result<Self> {
        let takes_axis = |index: &&Index| !matches!(index, Index::Ellipsis | Index::NewAxis);
        let Some(skipped) = shape.len().checked_sub(indices.iter().filter(takes_axis).count())
        else {
            refuse!("there are more indices than the {} axes", shape.len());
        };
        if indices.iter().filter(|index| **index == Index::Ellipsis).count() > 1 {
            refuse!("`...` may stand only once in an index");
        }
        let strides = shape::strides(shape);
        let whole = |axis: usize| AxisOffsets::whole(shape[axis]).times(strides[axis]);

        let mut pick = Self { base: 0, axes: Vec::new() };
        let (mut lists, mut list_place, mut axis) = (Vec::new(), 0, 0);
        for index in indices {
            let offset =
                |&at: &i64| numpy_index(at, shape[axis], axis).map(|at| at * strides[axis]);
            match index {
                Index::One(at) => pick.base += offset(at)?,
                Index::List(list) => {
                    lists.push(list.iter().map(offset).collect::<Result<Vec<_>>>()?);
                    list_place = pick.axes.len();
                }
                &Index::Slice { start, stop, step } => {
                    pick.axes.push(slice(start, stop, step, shape[axis])?.times(strides[axis]));
                }
                Index::NewAxis => pick.axes.push(AxisOffsets::whole(1)),
                Index::Ellipsis => {
                    pick.axes.extend((axis..axis + skipped).map(whole));
                    axis += skipped;
                }
            }
            axis += usize::from(takes_axis(&index));
        }
        pick.axes.extend((axis..shape.len()).map(whole));

        if !lists.is_empty() {
            // NumPy moves the listed axis to the front when a slice separates it from another list
            // or integer: `a[0, :, [1, 2]]` has two rows.
            let is_advanced = |index: &Index| matches!(index, Index::One(_) | Index::List(_));
            let runs = indices.chunk_by(|left, right| is_advanced(left) == is_advanced(right));
            let parted = runs.filter(|run| is_advanced(&run[0])).count() > 1;
            pick.axes.insert(if parted { 0 } else { list_place }, zip_lists(&lists)?);
        }
        Ok(pick)
    }
}

fn matlab_axis(subscript: &Subscript, length: usize) -> Result<AxisOffsets> {
    let Subscript::Spans(spans) = subscript else { return Ok(AxisOffsets::whole(length)) };
    if let [span] = spans[..] {
        return matlab_span(span, length);
    }
    let mut indices = Vec::new();
    for &span in spans {
        let axis = matlab_span(span, length)?;
        if indices.len() + axis.length() > limits::LIST_ENTRIES {
            refuse!("the list is past the limit of {} indices", limits::LIST_ENTRIES);
        }
        indices.extend((0..axis.length()).map(|index| axis.at(index)));
    }
    Ok(AxisOffsets::Listed(indices))
}

fn matlab_span(span: Span, length: usize) -> Result<AxisOffsets> {
    let [first, step, last] = [span.first, span.step, span.last].map(|term| term.at(length));
    if let Some(odd) = [first, step, last.floor()].into_iter().find(|value| value.fract() != 0.0) {
        refuse!("{odd} is not a whole number");
    }
    let count = ((last - first) / step).floor() + 1.0;
    if step == 0.0 || count < 1.0 {
        return Ok(AxisOffsets::whole(0));
    }
    for index in [first, first + (count - 1.0) * step] {
        if index < 1.0 {
            refuse!(
                "index {index} is below 1";
                "parentheses count from 1, as MATLAB does; brackets count from 0, as NumPy does"
            );
        } else if index > length as f64 {
            refuse!("index {index} is past its length of {length}"; "use 1 to {length}, or 'end'");
        }
    }
    Ok(AxisOffsets::even(first as usize - 1, step as i64, count as usize))
}

fn numpy_index(index: i64, length: usize, axis: usize) -> Result<usize> {
    match usize::try_from(if index < 0 { index + length as i64 } else { index }) {
        Ok(index) if index < length => Ok(index),
        _ => refuse!(
            "axis {axis}: index {index} is outside its length of {length}";
            "brackets count from 0, as NumPy does; parentheses count from 1, as MATLAB does"
        ),
    }
}

fn slice(
    start: Option<i64>,
    stop: Option<i64>,
    step: Option<i64>,
    length: usize,
) -> Result<AxisOffsets> {
    let (step, length) = (step.unwrap_or(1), length as i64);
    let (from, to) = match step.signum() {
        1 => (0, length),
        -1 => (length - 1, -1),
        _ => refuse!("the step of a slice cannot be 0"),
    };
    let clamp = |at: i64| (if at < 0 { at + length } else { at }).clamp(from.min(to), from.max(to));
    let (start, stop) = (start.map_or(from, clamp), stop.map_or(to, clamp));
    let count = (((stop - start) * step.signum()).max(0) as u64).div_ceil(step.unsigned_abs());
    Ok(AxisOffsets::even(start.max(0) as usize, step, count as usize))
}

/// Pairs the lists of one index entry by entry, as NumPy does. A list of one entry is broadcast.
fn zip_lists(lists: &[Vec<usize>]) -> Result<AxisOffsets> {
    let length = lists.iter().map(Vec::len).max().unwrap_or(0);
    if lists.iter().any(|list| list.len() != length && list.len() != 1) {
        refuse!(
            "NumPy pairs the lists of one index entry by entry, and these differ in length";
            "to take rows and columns, index twice, as in [[0,2]][:,[1,3,5]]"
        );
    }
    let sum_at = |at| lists.iter().map(|list| list[at % list.len()]).sum();
    Ok(AxisOffsets::Listed((0..length).map(sum_at).collect()))
}
