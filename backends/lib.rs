//! The device files of this folder. They are a crate because a crate can ship only files of its own.

macro_rules! backends {
    ($($name:literal),*) => { [$(($name, include_str!(concat!($name, ".json")))),*] };
}

/// A new device goes last, since a script may know one by its place in the list.
pub const BUILT_IN: [(&str, &str); 9] = backends!(
    "ibm_kingston",
    "ibm_miami",
    "iqm_garnet",
    "ionq_forte_enterprise_1",
    "rigetti_ankaa_3",
    "rigetti_cepheus_1_108q",
    "ibm_boston",
    "iqm_emerald",
    "aqt_ibex_q1"
);
