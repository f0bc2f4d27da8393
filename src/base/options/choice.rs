//! Enums whose variants a user chooses by name.

/// Defines a public enum that an option may have as its type. Its variants are named in kebab case,
/// and an unknown name gets an error that lists them.
#[macro_export]
macro_rules! choice_enum {
    ($(#[$($attribute:tt)*])* pub enum $name:ident { $($variants:tt)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr, strum::VariantNames)]
        #[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
        #[strum(parse_err_ty = $crate::Error, parse_err_fn = $crate::error::unknown_name::<Self>)]
        $(#[$($attribute)*])*
        #[non_exhaustive]
        pub enum $name { $($variants)* }

        impl $crate::options::Scalar for $name {
            const KIND: $crate::options::Kind =
                $crate::options::Kind::Choice(<Self as strum::VariantNames>::VARIANTS);

            fn read(value: $crate::options::Value) -> $crate::Result<Self> {
                String::read(value).unwrap_or_default().parse()
            }

            fn typed(&self) -> Option<String> {
                let mut names = <Self as strum::VariantNames>::VARIANTS.iter();
                names.find(|name| name.parse().ok() == Some(*self)).map(|name| name.to_string())
            }
        }
    };
}
pub use choice_enum;
