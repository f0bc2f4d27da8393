//! The files that runs read, by their digests, so that a study notices when one changes.
//!
//! A case names the files of its first instance, and those are a part of each run's name. What else
//! a run reads is noted in its record: the files of its own instance, those that its settings name,
//! and its device's calibration, which may lie in a second file.

use std::collections::{BTreeMap, HashMap};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use risqc_base::refuse;
use risqc_files::arrays::{file_of, for_draw};
use risqc_files::text;
use sha2::{Digest, Sha256};

use super::case::{CaseChannel, StudyRun, locate, names_in};
use crate::{Device, Result};

/// A cache of the digests of input files.
#[derive(Default)]
pub(super) struct InputDigests {
    /// The folder that holds the plan.
    pub folder: PathBuf,
    known: Mutex<HashMap<PathBuf, String>>,
}

impl InputDigests {
    pub(super) fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), known: Mutex::default() }
    }

    pub(super) fn locate(&self, typed: &str) -> String {
        locate(typed, &self.folder)
    }

    fn once(&self, key: &Path, take: impl FnOnce() -> Result<String>) -> Result<String> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains_key(key) {
            known.insert(key.to_owned(), take()?);
        }
        Ok(known[key].clone())
    }

    pub(super) fn digest(&self, file: &Path) -> Result<String> {
        self.once(file, || digest_of_file(file))
    }

    /// What a run reads beside the files of its case, by the names that the plan has for them.
    pub(super) fn of(&self, StudyRun { case, instance }: StudyRun) -> BTreeMap<String, String> {
        let selectors = case.channel.iter().flat_map(CaseChannel::selectors);
        let settings = case.settings.options.values().filter_map(|value| value.as_str());
        let settings = settings.flat_map(|typed| names_in(typed, &self.folder));
        let mut found = BTreeMap::new();
        for typed in selectors.chain(settings) {
            let [first, own] =
                [0, instance].map(|instance| self.locate(&for_draw(typed, instance)));
            if !case.files.contains_key(typed) || file_of(&first) != file_of(&own) {
                found.extend(
                    self.digest(file_of(&own)).map(|digest| (for_draw(typed, instance), digest)),
                );
            }
        }
        if let Some(name) = case.device.as_ref().filter(|&name| case.files.contains_key(name)) {
            let key = format!("the calibration of {name}");
            let calibration = self.once(Path::new(&key), || {
                let chip = Device::named(&self.locate(name))?.without_problem()?;
                Ok(text::hex(&Sha256::digest(
                    serde_json::json!([chip.qubits, chip.couplers]).to_string(),
                )))
            });
            found.extend(calibration.map(|digest| (key, digest)));
        }
        found
    }
}

fn digest_of_file(path: &Path) -> Result<String> {
    let (mut file, mut hasher, mut block) = (text::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut block) {
            Ok(0) => return Ok(text::hex(&hasher.finalize())),
            Ok(length) => hasher.update(&block[..length]),
            Err(cause) => refuse!("cannot read {}: {cause}", path.display()),
        }
    }
}
