//! Devices from the replies of a provider's service.

use super::Chip;
use risqc_base::Result;

impl Chip {
    /// From the bodies of IBM's `configuration` and, if the backend has any, `properties`.
    pub fn from_ibm(configuration: &str, properties: Option<&str>) -> Result<Self> {
        let properties = properties.map(risqc_files::json::parse).transpose()?;
        super::ibm::parse(configuration, properties.unwrap_or_default())?.checked()
    }

    /// From Braket's `deviceCapabilities`, which do not hold the name.
    pub fn from_braket(name: String, capabilities: &str) -> Result<Self> {
        Self { name, ..super::braket::parse(capabilities)? }.checked()
    }

    /// From a QCS instruction set architecture.
    pub fn from_qcs(architecture: &str) -> Result<Self> {
        super::qcs::parse(architecture)?.checked()
    }
}
