//! Independent pieces of work on the runtime's threads, with their results in the order given.
//!
//! Rayon's iterators are compiled anew for each closure, at a large cost in build time. The
//! functions here share one compiled loop. Each item takes a lock, so loops over millions of small
//! items use rayon directly.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

pub fn par_map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    for_each_index(slots.len(), &|index| {
        let mut slot = slots[index].lock().expect("a slot is locked once");
        slot.1 = slot.0.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// Returns the error of the earliest item that fails, on any number of threads. Later items that
/// have not started are skipped.
pub fn try_par_map<T: Send, R: Send, E: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let first_failure = AtomicUsize::new(usize::MAX);
    let attempt = |(index, item)| {
        let fail = |_: &E| _ = first_failure.fetch_min(index, Ordering::Relaxed);
        (index < first_failure.load(Ordering::Relaxed)).then(|| work(item).inspect_err(fail))
    };
    par_map(items.into_iter().enumerate(), attempt).into_iter().flatten().collect()
}

#[inline(never)]
fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}

#[test]
fn results_keep_their_order_and_the_first_failure_is_the_one_reported() {
    assert_eq!(par_map(0..500, |n| 2 * n), (0..1000).step_by(2).collect::<Vec<_>>());
    let fails_from_seven = |n| if n < 7 { Ok(n) } else { Err(n) };
    assert_eq!(try_par_map(0..500, fails_from_seven), Err(7));
    assert_eq!(try_par_map(0..3, fails_from_seven), Ok(vec![0, 1, 2]));
}
