//! Finds the device that the user named: a built-in, a family, or a file of any known kind.

use std::path::Path;

use serde_json::Value;

use super::family::{FAMILIES, Family};
use super::{Device, braket, edge_list, ibm, qcs};
use crate::error::{choices, refuse};
use crate::files::json::{self, Stored};
use crate::files::text;
use crate::{Error, Result};

macro_rules! backends {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../backends/", $name, ".json")))),*] };
}

const BUILT_IN: [(&str, &str); 6] = backends!(
    "ibm_kingston",
    "ibm_miami",
    "iqm_garnet",
    "ionq_forte_enterprise_1",
    "rigetti_ankaa_3",
    "rigetti_cepheus_1_108q"
);

pub(crate) fn built_in_devices() -> Result<Vec<Device>> {
    BUILT_IN.iter().map(|(_, text)| Device::from_json(text)?.checked()).collect()
}

/// A device, or a family that becomes one once the problem's size is known.
#[derive(Clone, Debug)]
pub(crate) enum DeviceChoice {
    Fixed(Box<Device>),
    Family(Family),
}

impl DeviceChoice {
    pub(crate) fn named(typed: &str, warnings: &mut Vec<String>) -> Result<Self> {
        if let Some(family) = Family::parse(typed)? {
            return Ok(Self::Family(family));
        }
        let name = typed.to_lowercase().replace('-', "_");
        let device = match BUILT_IN.iter().find(|known| known.0 == name) {
            Some((_, text)) => Device::from_json(text)?.checked()?,
            None if Path::new(typed).exists() => read(Path::new(typed), warnings)?,
            None => {
                let known = BUILT_IN.iter().chain(&FAMILIES).map(|known| known.0);
                return Err(Error::input(format!(
                    "{typed} is neither a built-in device nor a file"
                ))
                .with_hint(choices(typed, known)));
            }
        };
        Ok(Self::Fixed(Box::new(device)))
    }

    /// The device, which a family can only be if its size was given.
    pub(crate) fn without_problem(&self) -> Result<Device> {
        match self {
            Self::Family(family) if family.size.is_none() => {
                refuse!("a family has no size without a problem"; "give one, as in line:20 or grid:12x10")
            }
            _ => self.sized(1, 1),
        }
    }

    /// The device for a cost of `qubits`, in elements of `bits`.
    pub(crate) fn sized(&self, qubits: usize, bits: usize) -> Result<Device> {
        match self {
            Self::Fixed(device) => Ok((**device).clone()),
            Self::Family(family) => family.build(qubits, bits),
        }
    }
}

fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Device> {
    let device = parse(&text::read(path)?, path, warnings).and_then(Device::checked);
    let mut device = device.map_err(|error| error.within(path.display()))?;
    if device.name.is_empty() {
        device.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    }
    Ok(device)
}

/// Tells the kind of file from its contents.
fn parse(text: &str, path: &Path, warnings: &mut Vec<String>) -> Result<Device> {
    let text = text.trim();
    if !text.starts_with('{') && !text.starts_with("\"{") {
        return edge_list::parse(text);
    }
    let value: Value = json::parse(text)?;
    let has = |key| value.get(key).is_some();
    match (&value, &value["deviceCapabilities"]) {
        // Braket hands its capabilities over as JSON inside a string.
        (Value::String(inner), _) | (_, Value::String(inner)) => {
            let name = value["deviceName"].as_str().unwrap_or_default().to_owned();
            Ok(Device { name, ..braket::parse(inner)? })
        }
        _ if has("format") => Device::from_json(text),
        _ if has("paradigm") => braket::parse(text),
        _ if has("instructions") && has("architecture") => qcs::parse(text),
        _ if has("basis_gates") => ibm::parse(text, properties_beside(path, warnings)?),
        _ if has("last_update_date") => {
            refuse!("this is an IBM properties file"; "name the conf_ file beside it; the properties are then read too")
        }
        _ => refuse!(
            "this is no device file that risqc knows";
            "give an IBM configuration, Braket capabilities, a QCS ISA, an edge list or a risqc-device file"
        ),
    }
}

fn properties_beside(configuration: &Path, warnings: &mut Vec<String>) -> Result<ibm::Properties> {
    let name = configuration.file_name().unwrap_or_default().to_string_lossy();
    let renamed = [("configuration", "properties"), ("conf", "props")]
        .into_iter()
        .filter(|(from, _)| name.contains(from));
    match renamed
        .map(|(from, to)| configuration.with_file_name(name.replacen(from, to, 1)))
        .find(|path| path.exists())
    {
        Some(path) => {
            json::parse(&text::read(&path)?).map_err(|error| error.within(path.display()))
        }
        None => {
            warnings.push(format!(
                "no props_ file lies beside {name}, so dead qubits and couplers cannot be avoided"
            ));
            Ok(ibm::Properties::default())
        }
    }
}
