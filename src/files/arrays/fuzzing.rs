//! The entry points of the fuzz targets for arrays.

use risqc_base::{Error, ErrorKind, Result};

use super::locate::locate;
use super::select::Selected;
use super::selector::{self, Selector};
use super::storage::FileBytes;
use super::value::Document;
use super::{Pairing, formats, listing};

const PATH: &str = "file";

/// Lists a file, and checks that the selectors on offer give the shapes that they promise.
pub fn list_and_read(file: &[u8]) {
    let outcome = formats::parse(&FileBytes::from(file.to_vec())).and_then(|document| {
        drop(select(&document, "", &Pairing::default()).inspect_err(check));
        let listing = listing::list(&document, PATH)?;
        let readings = listing.variables.iter().flat_map(|variable| &variable.readings);
        let small = readings.filter(|reading| reading.ports * reading.elements <= 4096);
        // Of two variables with one name, a selector reaches only the last.
        let names: std::collections::HashSet<_> =
            listing.variables.iter().map(|at| &at.name).collect();
        for reading in small.filter(|reading| reading.options.is_empty()).take(8) {
            let steps = reading.selector[PATH.len()..].trim_start_matches(':');
            assert!(steps.len() > 1000 || selector::steps(steps).is_ok(), "{steps}");
            let shape = select(&document, steps, &Pairing::default())?.values.dim();
            if names.len() == listing.variables.len() {
                assert_eq!(shape, (reading.ports, reading.elements), "{steps}");
            }
        }
        Ok(())
    });
    drop(outcome.inspect_err(check));
}

/// Applies the part of a selector that follows the path to a sound file.
pub fn read(file: &[u8], steps: &str, pairing: &Pairing) {
    let document = formats::parse(&FileBytes::from(file.to_vec())).expect("the file is sound");
    drop(select(&document, steps, pairing).inspect_err(check));
}

fn select(document: &Document, steps: &str, pairing: &Pairing) -> Result<Selected> {
    let find = |steps| locate(document, &Selector { path: PATH, steps: selector::steps(steps)? });
    let second = pairing.second.as_deref().map(find).transpose()?;
    let selected = find(steps)?.read(second, pairing)?;
    assert!(!selected.values.is_empty() && selected.values.iter().all(|value| value.is_finite()));
    Ok(selected)
}

pub fn check(error: &Error) {
    assert_eq!(error.kind(), ErrorKind::Input, "{error}");
}
