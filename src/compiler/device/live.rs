//! Devices from the replies of a provider's service.

use super::Chip;
use crate::Result;

impl Chip {
    /// From the bodies of IBM's `configuration` and, if the backend has any, `properties`.
    #[cfg(feature = "ibm")]
    pub(crate) fn from_ibm(configuration: &str, properties: Option<&str>) -> Result<Self> {
        let properties = properties.map(crate::files::json::parse).transpose()?;
        super::ibm::parse(configuration, properties.unwrap_or_default())?.checked()
    }

    /// From Braket's `deviceCapabilities`, which do not hold the name.
    #[cfg(feature = "braket")]
    pub(crate) fn from_braket(name: String, capabilities: &str) -> Result<Self> {
        Self { name, ..super::braket::parse(capabilities)? }.checked()
    }

    /// From a QCS instruction set architecture.
    #[cfg(feature = "qcs")]
    pub(crate) fn from_qcs(architecture: &str) -> Result<Self> {
        super::qcs::parse(architecture)?.checked()
    }
}
