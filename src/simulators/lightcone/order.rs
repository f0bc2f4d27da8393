//! Chooses the order in which a product's variables are summed out.
//!
//! Summing one joins all its neighbours, and takes time exponential in their number. The order is
//! greedy: first by the fewest neighbours, and where the work warrants it by the fewest new links,
//! with random ties.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rand::RngExt;
use risqc_base::runtime::random_stream;

use super::factor::Shape;
use crate::timing::{CONE_ORDER, CONE_PRODUCT};

/// A tensor on more variables than this would take over 16 GB.
pub(super) const MAX_WIDTH: usize = 30;
/// Orders are tried for at most this share of the time that the best so far would take.
const SEARCH_SHARE: f64 = 0.2;
const MOST_TRIES: u64 = 64;

pub(super) struct FoundOrder {
    /// The summed variables, or `None` if every order that was tried is too wide.
    pub variables: Option<Vec<usize>>,
    /// The predicted time of the search.
    pub seconds: f64,
}

/// The search stops after about `most_seconds`.
pub(super) fn find(shape: &Shape, most_seconds: f64) -> FoundOrder {
    let mut links = vec![FixedBitSet::with_capacity(shape.variables); shape.variables];
    for scope in &shape.scopes {
        scope.iter().for_each(|&variable| links[variable].extend(scope.iter().copied()));
    }
    links.iter_mut().enumerate().for_each(|(variable, own)| own.remove(variable));
    let each = CONE_ORDER * (shape.variables * (shape.variables + 400)) as f64;
    let by_degree = |links: &[FixedBitSet], variable: usize| links[variable].count_ones(..) as f64;
    let mut best = greedy(links.clone(), shape.open, f64::INFINITY, &mut { by_degree });
    let mut seconds = each;
    for attempt in 0..MOST_TRIES {
        let work = best.as_ref().map_or(f64::INFINITY, |best| best.1);
        // Where two rules have both failed, chance will not succeed.
        let is_hopeless = best.is_none() && attempt > 0;
        if is_hopeless
            || seconds + 4.0 * each > most_seconds.min(SEARCH_SHARE * CONE_PRODUCT * work)
        {
            break;
        }
        let mut random = random_stream(0, attempt);
        let mut by_fill = |links: &[FixedBitSet], variable: usize| {
            let own = &links[variable];
            let new_links: usize =
                own.ones().map(|other| own.difference_count(&links[other]) - 1).sum();
            (new_links + 1) as f64 * random.random_range(1.0..1.3)
        };
        best = greedy(links.clone(), shape.open, work, &mut by_fill).or(best);
        seconds += 4.0 * each;
    }
    FoundOrder { variables: best.map(|best| best.0), seconds }
}

/// Takes the variable of the lowest score each time. It gives the order and its multiplications,
/// unless those pass `most_work`.
fn greedy(
    mut links: Vec<FixedBitSet>,
    open: usize,
    most_work: f64,
    score: &mut dyn FnMut(&[FixedBitSet], usize) -> f64,
) -> Option<(Vec<usize>, f64)> {
    let mut score = |links: &[FixedBitSet], variable: usize| match links[variable].count_ones(..) {
        _ if variable < open => f64::INFINITY,
        0..=MAX_WIDTH => score(links, variable),
        _ => f64::INFINITY,
    };
    let mut scores = (0..links.len()).map(|variable| score(&links, variable)).collect_vec();
    let (mut order, mut work) = (Vec::new(), 0.0);
    for _ in open..links.len() {
        let next = scores.iter().position_min_by(|a, b| a.total_cmp(b))?;
        let neighbours = std::mem::take(&mut links[next]);
        work += (neighbours.count_ones(..) as f64 + 1.0).exp2();
        if scores[next].is_infinite() || work >= most_work {
            return None;
        }
        scores[next] = f64::INFINITY;
        order.push(next);
        for other in neighbours.ones() {
            links[other].union_with(&neighbours);
            links[other].remove(other);
            links[other].remove(next);
        }
        neighbours.ones().for_each(|other| scores[other] = score(&links, other));
    }
    Some((order, work))
}
