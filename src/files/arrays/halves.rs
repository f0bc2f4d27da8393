//! Cuts one real array into the first and second parts of complex numbers.

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::indexing::PositionMap;
use super::labels::PairedColumns;
use super::pairing::{PairForm, PairLayout};
use super::selector::Index;
use super::shape;
use super::view::View;

/// The two parts, and a few words on where they were.
pub(super) fn split(
    whole: &View,
    form: PairForm,
    layout: Option<PairLayout>,
) -> Result<([View; 2], &'static str)> {
    if layout.is_none()
        && let Some(columns) = whole.labels().and_then(|labels| PairedColumns::named(&labels))
    {
        return by_header(whole, form, &columns);
    }
    let layout = layout.map_or_else(|| usual_layout(whole.shape()), Ok)?;
    let mut whole = whole.clone();
    let (at_front, how) = match layout {
        PairLayout::Alternate => (false, "alternate columns"),
        PairLayout::Halves => (false, "its left and right halves"),
        PairLayout::Stacked => (true, "its top and bottom halves"),
        PairLayout::FirstAxis => (true, "its first axis"),
        PairLayout::LastAxis => (false, "its last axis"),
    };
    let length = |view: &View| {
        let length = if at_front { view.shape().first() } else { view.shape().last() };
        length.map_or(1, |&length| length as i64)
    };
    let by_axis = matches!(layout, PairLayout::FirstAxis | PairLayout::LastAxis);
    if !by_axis || length(&whole) == 1 {
        whole.squeeze();
    }
    let length = length(&whole);
    if length % 2 != 0 || (by_axis && length != 2) {
        refuse!(
            "a {} array cannot be paired by {how}", shape::describe(whole.shape());
            "select the parts alone, as in [:,1:], or choose another `pair_layout`"
        );
    }
    let slice = |start, stop, step| Index::Slice { start: Some(start), stop, step: Some(step) };
    let indices = match layout {
        PairLayout::Alternate => [slice(0, None, 2), slice(1, None, 2)],
        PairLayout::Halves | PairLayout::Stacked => {
            [slice(0, Some(length / 2), 1), slice(length / 2, None, 1)]
        }
        PairLayout::FirstAxis | PairLayout::LastAxis => [Index::One(0), Index::One(1)],
    };
    Ok((cut(&whole, at_front, indices)?, how))
}

fn usual_layout(lengths: &[usize]) -> Result<PairLayout> {
    let kept = shape::squeezed(lengths);
    Ok(match (lengths, &kept[..]) {
        (_, [2, _, 2]) => refuse!(
            "the first and last axes both have length 2";
            "add `pair_layout=first-axis` or `pair_layout=last-axis`"
        ),
        (_, [2, _, _]) => PairLayout::FirstAxis,
        ([_, _, .., 2], _) | (_, [_, _, 2]) => PairLayout::LastAxis,
        ([2, _, _], _) if lengths[2] > 1 => PairLayout::FirstAxis,
        _ => PairLayout::Alternate,
    })
}

fn by_header(
    whole: &View,
    form: PairForm,
    columns: &PairedColumns,
) -> Result<([View; 2], &'static str)> {
    if !columns.forms.contains(&form) {
        refuse!(
            "its header does not describe {form} pairs";
            "use `pair={}`, or overrule the header with `pair_layout`",
            columns.forms.iter().join(" or ")
        );
    }
    let list = |columns: &[usize]| Index::List(columns.iter().map(|&at| at as i64).collect());
    let how = match columns.first.len() * 2 == columns.count {
        true => "its columns paired by their headers",
        false => "only the columns that their headers pair",
    };
    Ok((cut(whole, false, [list(&columns.first), list(&columns.second)])?, how))
}

/// Applies each index to the first axis, or to the last.
fn cut(whole: &View, at_front: bool, indices: [Index; 2]) -> Result<[View; 2]> {
    let [first, second] = indices.map(|index| {
        let indices = if at_front { [index, Index::Ellipsis] } else { [Index::Ellipsis, index] };
        let mut part = whole.clone();
        part.pick(PositionMap::numpy(whole.shape(), &indices)?).map(|()| part)
    });
    Ok([first?, second?])
}
