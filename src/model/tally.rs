//! States with their counts, in memory that follows the distinct states and not the shots.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::problem::State;

/// Distinct states with their counts, and the order in which they came.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    totals: IndexMap<State, u64, FxBuildHasher>,
    sequence: Sequence,
}

/// Runs of equal shots: the place of a distinct state, and how often it came in a row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sequence {
    places: Vec<u32>,
    /// The lengths of the first runs. Any run after these is a single shot, so that a plain list of
    /// shots takes four bytes for each.
    lengths: Vec<u64>,
}

impl Sequence {
    /// Each of `count` states once, in turn.
    pub fn each_once(count: usize) -> Self {
        Self { places: (0..count as u32).collect(), lengths: Vec::new() }
    }

    fn push(&mut self, place: usize, length: u64) {
        if length != 1 {
            self.lengths.resize(self.places.len(), 1);
            self.lengths.push(length);
        }
        // Four billion distinct states would take hundreds of gigabytes, so this cannot overflow.
        self.places.push(place as u32);
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, u64)> + Clone {
        let lengths = self.lengths.iter().copied().chain(std::iter::repeat(1));
        self.places.iter().map(|&place| place as usize).zip(lengths)
    }
}

impl Tally {
    /// Adds `count` shots of a state. Returns its place, for [`Self::repeat`], unless there are none.
    pub fn add(&mut self, state: State, count: u64) -> Option<usize> {
        (count > 0).then(|| {
            let entry = self.totals.entry(state);
            let place = entry.index();
            entry.or_default();
            self.repeat(place, count);
            place
        })
    }

    /// Adds more shots of the state at a place.
    pub fn repeat(&mut self, place: usize, count: u64) {
        self.totals[place] = self.totals[place].saturating_add(count);
        self.sequence.push(place, count);
    }

    /// Adds the shots of `other`, each as the states that `images` makes of it.
    pub fn add_images<I: IntoIterator<Item = State>>(
        &mut self,
        other: &Self,
        mut images: impl FnMut(&State) -> I,
    ) {
        let mut places: Vec<Option<Vec<usize>>> = vec![None; other.totals.len()];
        for ((state, count), (own, _)) in other.runs().zip(other.sequence.iter()) {
            match &mut places[own] {
                Some(known) => known.iter().for_each(|&place| self.repeat(place, count)),
                unknown => {
                    let added = images(state).into_iter().filter_map(|it| self.add(it, count));
                    *unknown = Some(added.collect());
                }
            }
        }
    }

    /// The same shots, with each state changed.
    pub fn mapped(&self, change: impl Fn(&State) -> State) -> Self {
        let mut changed = Self::default();
        changed.add_images(self, |state| [change(state)]);
        changed
    }

    /// The number of shots.
    pub fn count(&self) -> u128 {
        self.sequence.iter().map(|(_, count)| u128::from(count)).sum()
    }

    /// The shots in their order, each with how often it stands in a row.
    pub fn runs(&self) -> impl Iterator<Item = (&State, u64)> {
        let state = |place| self.totals.get_index(place).map(|(state, _)| state);
        self.sequence.iter().filter_map(move |(place, count)| Some((state(place)?, count)))
    }

    /// Each state with its count, in an order that does not depend on that of the shots.
    pub fn totals(&self) -> Vec<(&State, u64)> {
        self.totals.iter().map(|(state, &count)| (state, count)).sorted_unstable().collect()
    }

    /// [`Self::totals`], and the sequence of places among them.
    pub(crate) fn into_sorted(self) -> (Vec<(State, u64)>, Sequence) {
        let Self { totals, mut sequence } = self;
        let sorted = totals.into_iter().zip(0..).sorted_unstable().collect_vec();
        let mut places = vec![0; sorted.len()];
        sorted.iter().zip(0..).for_each(|(&(_, old), new): (&(_, usize), u32)| places[old] = new);
        sequence.places.iter_mut().for_each(|place| *place = places[*place as usize]);
        (sorted.into_iter().map(|(total, _)| total).collect(), sequence)
    }
}

impl FromIterator<(State, u64)> for Tally {
    fn from_iter<I: IntoIterator<Item = (State, u64)>>(runs: I) -> Self {
        let mut tally = Self::default();
        for (state, count) in runs {
            tally.add(state, count);
        }
        tally
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::state_of_index;

    #[test]
    fn the_order_and_the_totals_survive_merging_states() {
        let runs = [(3, 1), (1, 1), (3, 5), (0, 0), (2, 1), (1, 2), (2, 1)];
        let tally: Tally =
            runs.iter().map(|&(index, count)| (state_of_index(index, 2), count)).collect();
        let low_bit = tally.mapped(|state| state_of_index(state[0].into(), 1));
        let listed = low_bit.runs().map(|(state, count)| (state[0], count)).collect_vec();
        assert_eq!(listed, [(true, 1), (true, 1), (true, 5), (false, 1), (true, 2), (false, 1)]);
        let (totals, sequence) = low_bit.into_sorted();
        assert_eq!(totals, [(state_of_index(0, 1), 2), (state_of_index(1, 1), 9)]);
        assert_eq!(sequence.iter().map(|(place, _)| place).collect_vec(), [1, 1, 1, 0, 1, 0]);
    }
}
