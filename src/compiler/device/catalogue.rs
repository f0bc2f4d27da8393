//! Finds the device that the user named: a built-in, a family, or a file of any known kind.

use std::path::Path;

use risqc_backends::BUILT_IN;
use risqc_base::Result;
use risqc_base::error::{choices, refuse};
use risqc_files::json::{self, Stored};
use risqc_files::text;
use serde_json::Value;

use super::family::{FAMILIES, Family};
use super::{Chip, Coupler, DeviceQubit, braket, edge_list, ibm, qcs};

pub fn built_in_devices() -> Result<Vec<Chip>> {
    BUILT_IN.iter().map(|(_, text)| Chip::from_json(text)?.checked()).collect()
}

/// What to compile for: a chip, or a family of ideal lattices that is sized to fit each problem.
#[derive(Clone, Debug)]
pub struct Device {
    /// As the user named it.
    name: String,
    form: DeviceForm,
    warnings: Vec<String>,
}

#[derive(Clone, Debug)]
enum DeviceForm {
    Chip(Box<Chip>),
    Family(Family),
}

impl From<Chip> for Device {
    fn from(mut chip: Chip) -> Self {
        let warnings = Vec::from_iter(chip.fill_gaps());
        Self { name: chip.name.clone(), form: DeviceForm::Chip(chip.into()), warnings }
    }
}

impl Device {
    /// A built-in device such as `ibm_kingston`, a family such as `line` or `grid:12x10`, or else
    /// the path of a device file. `Provider::device` gives a live one.
    pub fn named(name: &str) -> Result<Self> {
        if let Some(family) = Family::parse(name)? {
            let (name, form) = (name.to_owned(), DeviceForm::Family(family));
            return Ok(Self { name, form, warnings: Vec::new() });
        }
        let plain = name.to_lowercase().replace('-', "_");
        if let Some((_, text)) = BUILT_IN.iter().find(|known| known.0 == plain) {
            return Ok(Self::from(Chip::from_json(text)?.checked()?).known_as(name, Vec::new()));
        }
        if !Path::new(name).exists() {
            let known = BUILT_IN.iter().chain(&FAMILIES).map(|known| known.0);
            refuse!("{name} is neither a built-in device nor a file"; "{}", choices(name, known));
        }
        Self::from_text(name, &text::read(Path::new(name))?)
    }

    /// Reads what a device file would hold: risqc's own format, Braket's capabilities, a QCS
    /// architecture or an edge list.
    pub fn from_text(name: &str, text: &str) -> Result<Self> {
        let (path, mut warnings) = (Path::new(name), Vec::new());
        let chip = parse(text, path, &mut warnings).and_then(Chip::checked);
        let mut chip = chip.map_err(|error| error.within(name))?;
        if chip.name.is_empty() {
            chip.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        }
        Ok(Self::from(chip).known_as(name, warnings))
    }

    /// An ideal chip with a coupler on each of these pairs.
    pub fn from_couplers(
        name: &str,
        pairs: impl IntoIterator<Item = [DeviceQubit; 2]>,
    ) -> Result<Self> {
        let couplers = pairs.into_iter().map(|[a, b]| Coupler::ideal(a.0, b.0)).collect();
        Ok(Chip { name: name.to_owned(), ..Chip::of_couplers(couplers) }.checked()?.into())
    }

    /// The name by which it was asked for.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What its user should know, such as that its calibration is missing.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    #[doc(hidden)]
    pub fn known_as(mut self, name: &str, warnings: Vec<String>) -> Self {
        self.warnings.extend(warnings);
        Self { name: name.to_owned(), ..self }
    }

    /// Whether it grows to fit whatever it is given.
    pub(crate) fn is_unbounded(&self) -> bool {
        matches!(&self.form, DeviceForm::Family(family) if family.size.is_none())
    }

    /// The chip, which a family can only be if its size was given.
    #[doc(hidden)]
    pub fn without_problem(&self) -> Result<Chip> {
        if self.is_unbounded() {
            refuse!("a family has no size without a problem"; "give one, as in line:20 or grid:12x10");
        }
        self.sized(1, 1)
    }

    /// The chip for a cost of `qubits`, in elements of `bits`.
    #[doc(hidden)]
    pub fn sized(&self, qubits: usize, bits: usize) -> Result<Chip> {
        match &self.form {
            DeviceForm::Chip(chip) => Ok((**chip).clone()),
            DeviceForm::Family(family) => family.build(qubits, bits),
        }
    }
}

/// Tells the kind of file from its contents.
fn parse(text: &str, path: &Path, warnings: &mut Vec<String>) -> Result<Chip> {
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
            Ok(Chip { name, ..braket::parse(inner)? })
        }
        _ if has("format") => Chip::from_json(text),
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
    let beside = [("configuration", "properties"), ("conf", "props")]
        .into_iter()
        .filter(|(from, _)| name.contains(from))
        .map(|(from, to)| configuration.with_file_name(name.replacen(from, to, 1)))
        .find(|path| path.exists());
    let Some(path) = beside else {
        warnings.push(format!(
            "no props_ file lies beside {name}, so dead qubits and couplers cannot be avoided"
        ));
        return Ok(ibm::Properties::default());
    };
    json::parse(&text::read(&path)?).map_err(|error| error.within(path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_without_a_figure_counts_as_the_worst_of_its_kind() {
        let mut chip = Device::named("iqm_garnet").unwrap().without_problem().unwrap();
        assert!(Device::from(chip.clone()).warnings().is_empty());
        chip.couplers.iter_mut().for_each(|coupler| coupler.gate.error = None);
        for (coupler, error) in chip.couplers.iter_mut().zip([0.01, 0.03, 1.0]) {
            coupler.gate.error = Some(error);
        }
        let device = Device::from(chip);
        assert!(device.warnings()[0].contains("lacks 27"));
        let filled = device.without_problem().unwrap().couplers;
        assert!(filled[3..].iter().all(|coupler| coupler.gate.error == Some(0.03)));
    }
}
