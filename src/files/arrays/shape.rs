//! Arithmetic on the lengths of an array's axes.

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::limits;

/// The number of entries. Once this has passed, no product of these lengths can overflow.
pub(super) fn checked_count(shape: &[usize]) -> Result<usize> {
    check_axes(shape.len())?;
    let bound = shape.iter().try_fold(1_usize, |count, &length| count.checked_mul(length.max(1)));
    if bound.is_none_or(|bound| bound as u64 > limits::ARRAY_ENTRIES) {
        refuse!("a shape of {} is past the limit of 2^48 entries", describe(shape));
    }
    Ok(shape.iter().product())
}

/// Refuses a number of axes before anything is allocated for them.
pub(super) fn check_axes(axes: usize) -> Result<()> {
    if axes > limits::AXES {
        refuse!("{axes} axes are past the limit of {}", limits::AXES);
    }
    Ok(())
}

/// The distance between neighbours along each axis, when the first axis runs fastest.
pub(super) fn strides(shape: &[usize]) -> Vec<usize> {
    let running = |next: &mut usize, &length| Some(std::mem::replace(next, *next * length));
    shape.iter().scan(1, running).collect()
}

/// The index on each axis of the entry at `position`, when the first axis runs fastest.
pub(super) fn unravel(mut position: usize, shape: &[usize]) -> Vec<usize> {
    let next = |&length: &usize| {
        let index = position % length;
        position /= length;
        index
    };
    shape.iter().map(next).collect()
}

/// The axes that stay when those of length 1 are dropped, last first, down to two.
pub(super) fn kept_axes(shape: &[usize]) -> Vec<usize> {
    let mut kept: Vec<usize> = (0..shape.len()).collect();
    while kept.len() > 2
        && let Some(place) = kept.iter().rposition(|&axis| shape[axis] == 1)
    {
        kept.remove(place);
    }
    kept
}

/// The lengths of the [`kept_axes`].
pub(super) fn squeezed(shape: &[usize]) -> Vec<usize> {
    kept_axes(shape).into_iter().map(|axis| shape[axis]).collect()
}

/// As in `17x6x4`.
pub(super) fn describe(shape: &[usize]) -> String {
    if shape.is_empty() { "1x1".to_owned() } else { shape.iter().join("x") }
}
