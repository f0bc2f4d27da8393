//! The numbers that name elements and qubits, each with a type of its own, and basis states.

/// Defines a number that names one kind of thing, and so cannot be taken for another.
#[macro_export]
macro_rules! index_type {
    ($(#[$attribute:meta])* $name:ident($number:ty)) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub $number);

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}
pub use index_type;

index_type! {
    /// A reflecting element of a surface: a column of its channel, from 0.
    Element(usize)
}

index_type! {
    /// A spin of the cost, from 0.
    #[derive(serde::Serialize, serde::Deserialize)]
    LogicalQubit(usize)
}

/// A basis state: bit `u` is qubit `u`, and a clear bit is spin +1.
pub type State = fixedbitset::FixedBitSet;

/// A state as text, with qubit 0 first.
pub fn state_text(state: &State) -> String {
    (0..state.len()).map(|qubit| if state[qubit] { '1' } else { '0' }).collect()
}

/// The state whose qubit `u` is bit `u` of `index`.
pub fn state_of_index(index: u64, qubits: usize) -> State {
    state_of_bits((0..qubits).map(|qubit| qubit < 64 && index >> qubit & 1 == 1))
}

/// The state with these bits, qubit 0 first.
pub fn state_of_bits(bits: impl ExactSizeIterator<Item = bool>) -> State {
    let mut state = State::with_capacity(bits.len());
    state.extend(bits.enumerate().filter(|(_, is_set)| *is_set).map(|(qubit, _)| qubit));
    state
}
