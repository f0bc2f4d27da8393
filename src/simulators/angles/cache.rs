//! Finds the pack for a mixture: the one that ships, one in the cache, or a new design.

use std::path::PathBuf;

use itertools::Itertools;
use risqc_base::runtime::chosen_home;
use risqc_base::{Result, Runtime};
use risqc_files::json::Stored;

use super::designer;
use super::pack::Pack;
use super::vp::Mixture;

/// Made by `risqc angles -p 17 -o src/simulators/angles/order2.json`.
const ORDER_2: &str = include_str!("order2.json");

/// The deepest pack that is designed on demand. It takes a few seconds.
const ON_DEMAND_DEPTH: usize = 12;

/// Mixtures are rounded to this many parts, so that similar channels share a pack, and so that
/// a result never depends on what the cache holds. The value lost is of second order.
const MIXTURE_PARTS: f64 = 200.0;

impl Pack {
    /// A pack for nearly this mixture, to `depth` or as deep as is practical.
    pub(crate) fn for_mixture(mixture: &Mixture, depth: usize, runtime: &Runtime) -> Result<Self> {
        let parts = mixture.variances().map(|variance| (variance * MIXTURE_PARTS).round());
        let rounded = Mixture::new(&parts)?;
        if rounded == Mixture::PAIRS {
            return Self::from_json(ORDER_2);
        }
        let depth = depth.min(ON_DEMAND_DEPTH);
        let file =
            cache_folder().map(|folder| folder.join(format!("{}.json", parts.iter().join("-"))));
        let fits = |pack: &Self| {
            let mut pairs = pack.variances.variances().into_iter().zip(rounded.variances());
            pairs.all(|(a, b)| (a - b).abs() < 1e-12) && pack.schedule(depth).is_some()
        };
        // The cache only saves time: a damaged entry is remade, and a failed write is no error.
        if let Some(cached) = file.as_ref().and_then(|file| Self::load(file).ok()).filter(fits) {
            return Ok(cached);
        }
        let pack = designer::design(rounded, depth, designer::DEFAULT_STARTS, 0, runtime)?;
        if let Some(file) =
            file.filter(|file| file.parent().is_some_and(|f| std::fs::create_dir_all(f).is_ok()))
        {
            let _ = pack.save(&file);
        }
        Ok(pack)
    }
}

/// Each release has its own folder, since a better designer gives other angles.
fn cache_folder() -> Option<PathBuf> {
    if cfg!(test) {
        return None;
    }
    let root = chosen_home().or_else(|| dirs::cache_dir().map(|cache| cache.join("risqc")))?;
    Some(root.join("packs").join(risqc_base::runtime::VERSION))
}

#[cfg(test)]
mod tests {
    use risqc_base::testing::assert_close;

    use super::*;
    use crate::angles::designer::tests::PUBLISHED;
    use crate::angles::pack::DesignedAngles;
    use crate::angles::vp;

    #[test]
    fn the_shipped_pack_has_the_published_values() {
        let pack = Pack::from_json(ORDER_2).unwrap();
        assert_eq!(pack.deepest().angles.depth(), 17);
        for depth in 1..=17 {
            let DesignedAngles { value, angles } = pack.schedule(depth).unwrap();
            assert_close(vp::value(&Mixture::PAIRS, angles).unwrap(), *value, 1e-12);
            assert_close(*value, PUBLISHED[0][depth - 1], 1e-4);
        }
    }

    #[test]
    fn extrapolation_beats_the_pack_that_it_stretches() {
        let short = designer::design(Mixture::PAIRS, 8, 1, 0, &Runtime::default()).unwrap();
        let stretched = vp::value(&Mixture::PAIRS, &short.angles(12)).unwrap();
        assert!(stretched > PUBLISHED[0][9] && stretched < PUBLISHED[0][11], "{stretched}");
    }
}
