//! Expands the axes of a sweep into cases, and refuses a name that no run could use.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use sha2::{Digest, Sha256};
use toml::Value;

use super::table::Keys;
use crate::angles::AngleOptions;
use crate::arrays::file_of;
use crate::device::DeviceChoice;
use crate::error::refuse;
use crate::files::text;
use crate::problem::{Dictionary, Order};
use crate::study::case::{Case, Channel, Run, Settings, Task, for_instance, locate};
use crate::study::perform;
use crate::{ChannelModel, Error, Method, Objective, Result, Strategy};

const MAX_RUNS: usize = 1_000_000;

const CHANNEL_KEYS: &[&str] = &[
    "models",
    "channels",
    "elements",
    "ports",
    "orders",
    "dictionaries",
    "depths",
    "angles",
    "devices",
    "strategies",
    "optimize",
    "fractional",
];
const SIMULATE_KEYS: &[&str] = &[
    "methods",
    "bonds",
    "weights",
    "noisy",
    "shots",
    "alpha",
    "cutoff",
    "idle",
    "trajectories",
    "continuous",
];

/// Every key of a sweep.
pub(super) fn keys() -> Vec<&'static str> {
    [CHANNEL_KEYS, SIMULATE_KEYS, &["instances", "seed", "bits", "variances", "starts"]].concat()
}

fn applies(task: Task, key: &str) -> bool {
    ["instances", "seed"].contains(&key)
        || match task {
            Task::Simulate => CHANNEL_KEYS.contains(&key) || SIMULATE_KEYS.contains(&key),
            Task::Compile => CHANNEL_KEYS.contains(&key),
            Task::Angles => ["depths", "variances", "starts"].contains(&key),
            Task::Dictionary => ["bits", "starts"].contains(&key),
        }
}

/// The cases of all sweeps so far.
pub(super) struct Grid<'a> {
    task: Task,
    folder: &'a Path,
    seed: Option<u64>,
    cases: Vec<(Case, usize)>,
    /// Where each case stands, by the name of its first run.
    places: HashMap<String, usize>,
    digests: HashMap<String, String>,
    runs: usize,
}

impl<'a> Grid<'a> {
    pub(super) fn new(task: Task, folder: &'a Path, seed: Option<u64>) -> Self {
        let (cases, places, digests, runs) = Default::default();
        Self { task, folder, seed, cases, places, digests, runs }
    }

    pub(super) fn into_cases(self) -> Vec<(Case, usize)> {
        self.cases
    }

    pub(super) fn add(&mut self, keys: &Keys) -> Result<()> {
        if let Some(key) =
            self::keys().into_iter().find(|key| keys.has(key) && !applies(self.task, key))
        {
            let task = format!("{:?}", self.task).to_lowercase();
            refuse!("the {task} task has no use for {key}"; "leave it out, or change task");
        }
        let instances = keys.one("instances")?.unwrap_or(1);
        if instances == 0 {
            refuse!("instances is 0"; "give 1 or more");
        }
        let first = Case { task: self.task, settings: self.settings(keys)?, ..Case::default() };
        let mut product = Product { cases: vec![first], most: (MAX_RUNS - self.runs) / instances };
        match self.task {
            Task::Angles => product.axis(or(keys.list("depths")?, 3), |case| &mut case.depth)?,
            Task::Dictionary => product.axis(or(keys.list("bits")?, 5), |case| &mut case.bits)?,
            Task::Simulate | Task::Compile => self.circuit_axes(keys, &mut product)?,
        }
        for mut case in product.cases {
            // A file without a place for the instance holds one channel.
            let is_single = |channel: &Channel| {
                channel.model.is_none()
                    && channel.selectors().all(|text| for_instance(text, 0) == text)
            };
            if instances > 1 && case.channel.as_ref().is_some_and(is_single) {
                refuse!(
                    "instances is {instances}, but a selector in channels names one matrix";
                    "put {{i}} where the instance goes, or {{i+1}} to count from 1, as in \"stack.npy:[{{i}}]\""
                );
            }
            let is_stack = |channel: &Channel| channel.model.is_none() && !is_single(channel);
            if !keys.has("instances") && case.channel.as_ref().is_some_and(is_stack) {
                refuse!(
                    "a selector in channels has a place for the instance, but instances is not given";
                    "say how many to take, as in instances = 10"
                );
            }
            self.note_files(&mut case)?;
            let next = self.cases.len();
            let place = *self.places.entry(Run { case: &case, instance: 0 }.id()).or_insert(next);
            if place == next {
                self.cases.push((case, 0));
            }
            let count = &mut self.cases[place].1;
            self.runs += instances.saturating_sub(*count);
            *count = instances.max(*count);
        }
        Ok(())
    }

    fn settings(&self, keys: &Keys) -> Result<Settings> {
        let settings = Settings {
            seed: self.seed.or(keys.one("seed")?).unwrap_or(0),
            shots: keys.one("shots")?,
            alpha: keys.one("alpha")?,
            cutoff: keys.one("cutoff")?,
            continuous: keys.one("continuous")?,
            optimize: names::<Objective>(keys, "optimize").and(keys.one("optimize"))?,
            fractional: keys.one("fractional")?,
            idle: keys.one("idle")?,
            trajectories: keys.one("trajectories")?,
            variances: keys.one("variances")?,
            starts: keys.one("starts")?,
        };
        for (key, share) in [("alpha", settings.alpha), ("cutoff", settings.cutoff)] {
            if let Some(share) = share.filter(|share| !(0.0..=1.0).contains(share)) {
                refuse!("{key} is {share}"; "give a share from 0 to 1");
            }
        }
        Ok(settings)
    }

    fn circuit_axes(&self, keys: &Keys, product: &mut Product) -> Result<()> {
        let channels = channels(keys)?;
        let elements = sizes(keys, "elements")?;
        if elements.is_empty() && channels.iter().any(|channel| channel.model.is_some()) {
            refuse!("the plan does not say how many elements to draw"; "add a line such as elements = [3, 4]");
        }
        let orders = or(keys.list("orders")?, 2);
        orders.iter().try_for_each(|&order| Order::try_from(order).map(drop))?;
        let dictionaries = or(keys.list("dictionaries")?, "learned".to_owned());
        dictionaries
            .iter()
            .try_for_each(|name| Dictionary::named(&locate(name, self.folder)).map(drop))?;
        let angles = or(keys.list("angles")?, "auto".to_owned());
        angles
            .iter()
            .try_for_each(|name| AngleOptions::check_source(&locate(name, self.folder)))?;
        let devices = keys.list::<String>("devices")?;
        for name in &devices {
            DeviceChoice::named(&locate(name, self.folder), &mut Vec::new())?;
        }
        let needs_device =
            ["strategies", "noisy", "optimize", "fractional", "idle", "trajectories"];
        let wanting = needs_device.into_iter().find(|key| keys.has(key));
        if let Some(what) = wanting.or((self.task == Task::Compile).then_some("the compile task"))
            && devices.is_empty()
        {
            refuse!("{what} needs a device"; "add a line such as devices = [\"ibm_kingston\"]");
        }

        product.axis(channels, |case| &mut case.channel)?;
        product.axis(elements, |case| &mut case.elements)?;
        product.axis(sizes(keys, "ports")?, |case| &mut case.ports)?;
        product.axis(orders, |case| &mut case.order)?;
        product.axis(dictionaries, |case| &mut case.dictionary)?;
        product.axis(angles, |case| &mut case.angles)?;
        if self.task == Task::Simulate {
            product.axis(or(names::<Method>(keys, "methods")?, "auto".into()), |case| {
                &mut case.asked_method
            })?;
        }
        product.axis(sizes(keys, "bonds")?, |case| &mut case.bond_cap)?;
        product.axis(sizes(keys, "weights")?, |case| &mut case.weight_limit)?;
        product.axis(devices, |case| &mut case.device)?;
        product.axis(names::<Strategy>(keys, "strategies")?, |case| &mut case.asked_strategy)?;
        product.axis(keys.list("noisy")?, |case| &mut case.noisy)?;
        product.axis(or(sizes(keys, "depths")?, 3), |case| &mut case.depth)?;
        product.cases.iter_mut().for_each(settle);
        Ok(())
    }

    fn note_files(&mut self, case: &mut Case) -> Result<()> {
        let selectors = case.channel.iter().flat_map(Channel::selectors).map(|text| (text, true));
        let names = [&case.dictionary, &case.angles, &case.device].into_iter().flatten();
        for (typed, must_exist) in selectors.chain(names.map(|name| (name.as_str(), false))) {
            let located = locate(&for_instance(typed, 0), self.folder);
            let file = file_of(&located);
            if !must_exist && !file.is_file() {
                continue;
            }
            if !self.digests.contains_key(typed) {
                self.digests.insert(typed.to_owned(), digest_of_file(file)?);
            }
            case.files.insert(typed.to_owned(), self.digests[typed].clone());
        }
        Ok(())
    }
}

/// Clears what a case has no use for, so that an axis multiplies only the runs that it changes,
/// and spells each default one way, so that a plan may state it later and keep its runs.
fn settle(case: &mut Case) {
    let reads = |method: &str| {
        case.asked_method.as_deref().is_some_and(|asked| [method, "auto"].contains(&asked))
    };
    (case.bond_cap, case.weight_limit) =
        (case.bond_cap.filter(|_| reads("mps")), case.weight_limit.filter(|_| reads("pauli")));
    if case.channel.as_ref().is_some_and(|channel| channel.model.is_some()) {
        case.ports = case.ports.or(case.elements);
    }
    if case.device.is_some() {
        case.asked_strategy.get_or_insert_with(|| "auto".into());
        case.noisy = case.noisy.or((case.task == Task::Simulate).then_some(false));
    }
    if case.noisy != Some(true) {
        (case.settings.idle, case.settings.trajectories) = (None, None);
    }
}

struct Product {
    cases: Vec<Case>,
    most: usize,
}

impl Product {
    /// Crosses the cases with an axis, whose values then change fastest. No values, no axis.
    fn axis<T: Clone>(
        &mut self,
        values: Vec<T>,
        field: fn(&mut Case) -> &mut Option<T>,
    ) -> Result<()> {
        if self.cases.len() * values.len().max(1) > self.most {
            refuse!("the plan has more than {MAX_RUNS} runs"; "split it into several studies");
        }
        if !values.is_empty() {
            let with = |(case, value): (&Case, &T)| {
                let mut case = case.clone();
                *field(&mut case) = Some(value.clone());
                case
            };
            self.cases = itertools::iproduct!(&self.cases, &values).map(with).collect();
        }
        Ok(())
    }
}

fn or<T>(values: Vec<T>, default: T) -> Vec<T> {
    if values.is_empty() { vec![default] } else { values }
}

fn sizes(keys: &Keys, key: &str) -> Result<Vec<usize>> {
    match keys.list(key)? {
        sizes if sizes.contains(&0) => refuse!("{key} cannot be 0"; "give 1 or more"),
        sizes => Ok(sizes),
    }
}

fn names<T: std::str::FromStr<Err = Error>>(keys: &Keys, key: &str) -> Result<Vec<String>> {
    let checked = |name: String| {
        name.parse::<T>().map(|_| name.to_lowercase()).map_err(|error| error.within(key))
    };
    keys.list(key)?.into_iter().map(checked).collect()
}

/// The entries of `models` and `channels`: each a name, or a table with that name and more.
fn channels(keys: &Keys) -> Result<Vec<Channel>> {
    let kinds: [(&str, &[&str]); 2] = [
        ("models", &["model", "kappa", "antennas", "spacing"]),
        ("channels", &["selector", "direct", "incident", "precoder"]),
    ];
    let mut channels = Vec::new();
    for (key, known) in kinds {
        for entry in keys.list::<Value>(key)? {
            let table = match entry {
                Value::Table(table) => table,
                name => [(known[0].to_owned(), name)].into_iter().collect(),
            };
            channels.push(channel(table, known).map_err(|error| error.within(key))?);
        }
    }
    Ok(or(channels, Channel { model: Some("rayleigh".into()), ..Channel::default() }))
}

fn channel(table: toml::Table, known: &[&str]) -> Result<Channel> {
    let keys = Keys::new(table, &[known])?;
    if !keys.has(known[0]) {
        refuse!("an entry has no {}", known[0]; "write it as {{ {} = \"...\", {} = ... }}", known[0], known[1]);
    }
    let channel = Channel {
        model: names::<ChannelModel>(&keys, "model")?.pop(),
        kappa: keys.one("kappa")?,
        antennas: keys.one("antennas")?,
        spacing: keys.one("spacing")?,
        selector: keys.one("selector")?,
        direct: keys.one("direct")?,
        incident: keys.one("incident")?,
        precoder: keys.one("precoder")?,
    };
    if channel.model.is_some() {
        perform::drawing(&channel, 1)?.ensemble()?;
    }
    Ok(channel)
}

fn digest_of_file(path: &Path) -> Result<String> {
    let (mut file, mut hasher, mut block) = (text::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut block) {
            Ok(0) => return Ok(text::hex(&hasher.finalize())),
            Ok(length) => hasher.update(&block[..length]),
            Err(cause) => {
                return Err(Error::input(format!("cannot read {}: {cause}", path.display())));
            }
        }
    }
}
