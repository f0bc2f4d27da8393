//! Declares an option once, for the Rust API, the command line, plans and Python.
//!
//! [`options!`] defines a struct whose fields are options. A field's name, type, default and doc
//! comment are the option's name, type, default and help. A front end lists them with [`specs`],
//! and hands what its user gave to [`build`].

mod choice;
mod spec;
mod value;

pub use self::choice::choice_enum;
pub use self::spec::{Need, Object, PlanKey, Spec};
pub use self::value::{Kind, Scalar, Slot, Value};
use crate::Result;

/// The values that a user gave, each under its option's name.
pub type Given = Vec<(&'static str, Value)>;

/// One option, or a struct of them.
pub trait Field {
    /// The value before anything is given.
    fn blank() -> Self;

    /// Calls `visitor` on each option in this field. `spec` is this field's own declaration.
    fn visit(&mut self, spec: Spec, visitor: &mut dyn FnMut(Spec, &mut dyn Slot));
}

impl<T: Slot + Default> Field for T {
    fn blank() -> Self {
        Self::default()
    }

    fn visit(&mut self, spec: Spec, visitor: &mut dyn FnMut(Spec, &mut dyn Slot)) {
        visitor(spec, self);
    }
}

/// The options of a struct, in the order of their declaration.
pub fn specs<T: Field>() -> Vec<Spec> {
    let mut specs = Vec::new();
    T::blank().visit(Spec::default(), &mut |spec, slot| specs.push(spec.completed(slot)));
    // Where several fields share a name, the first describes the option.
    let mut seen = std::collections::HashSet::new();
    specs.retain(|spec| !spec.name.is_empty() && seen.insert(spec.name));
    specs
}

/// The defaults, with what was given in their place. If several fields share a name, they all
/// take the value that was given for it.
pub fn build<T: Field>(given: &Given) -> Result<T> {
    let (mut options, mut outcome) = (T::blank(), Ok(()));
    options.visit(Spec::default(), &mut |spec, slot| {
        if outcome.is_ok() {
            outcome = spec.assign(given.iter().find(|(name, _)| *name == spec.name), slot);
        }
    });
    outcome.map(|()| options)
}

/// Defines a struct of options. Each field reads `name: Type = default => "usual"; modifiers,`.
///
/// - `= default` is its value when nothing is given, if that is not the type's own.
/// - `=> "usual"` tells the reader what `None` amounts to.
/// - The modifiers are a chain of [`Spec`]'s methods, such as `short('o').value("FILE")`.
///
/// A field may be another such struct, whose options then count as its own.
#[macro_export]
macro_rules! options {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident {$(
            $(#[doc = $doc:literal])*
            $visibility:vis $field:ident: $type:ty $(= $default:expr)? $(=> $usual:literal)?
                $(; $($method:ident($($argument:expr),*)).+)?,
        )*}
    ) => {
        $(#[$attribute])*
        #[non_exhaustive]
        pub struct $name {$(
            $(#[doc = $doc])*
            $(#[doc = concat!("\nDefault: ", $usual, ".")])?
            $visibility $field: $type,
        )*}

        impl $crate::options::Field for $name {
            fn blank() -> Self {
                Self {$($field: $crate::options::options!(@default $type $(, $default)?),)*}
            }

            fn visit(
                &mut self,
                group: $crate::options::Spec,
                visitor: &mut dyn FnMut($crate::options::Spec, &mut dyn $crate::options::Slot),
            ) {$(
                let spec = group.member(stringify!($field), concat!($($doc),*))
                    $(.usual($usual))? $($(.$method($($argument),*))+)?;
                $crate::options::Field::visit(&mut self.$field, spec, visitor);
            )*}
        }
    };
    (@default $type:ty) => { <$type as $crate::options::Field>::blank() };
    (@default $type:ty, $default:expr) => { $default };
}
pub use options;

#[cfg(test)]
mod tests {
    use super::*;

    options! {
        /// Inner.
        pub struct Inner {
            /// The angles,
            /// on two lines.
            gamma: Vec<f64>,
            /// Leave them out.
            fractional: bool = true; name("no_fractional").negated(),
        }
    }

    options! {
        /// Outer.
        pub struct Outer {
            /// The shots.
            shots: usize = 4096; short('s'),
            /// The cap.
            bond: Option<usize> => "64",
            /// A group.
            inner: Inner; heading("Inside"),
        }
    }

    #[test]
    fn a_declaration_gives_names_kinds_defaults_and_help() {
        let specs = specs::<Outer>();
        let seen = |at: usize| (specs[at].name, specs[at].kind, specs[at].default.as_deref());
        assert_eq!(seen(0), ("shots", Kind::Whole, Some("4096")));
        assert_eq!(seen(1), ("bond", Kind::Whole, Some("64")));
        assert_eq!(seen(3), ("no_fractional", Kind::Switch, None));
        assert_eq!(
            (specs[2].help(), specs[2].heading),
            ("The angles, on two lines", Some("Inside"))
        );
    }

    #[test]
    fn text_and_typed_values_give_the_same_options_and_the_same_errors() {
        let text = |text: &str| Value::Text(text.into());
        let typed = Value::List(vec![Value::Real(-0.5), Value::Whole(2)]);
        for (shots, gamma) in [(text("7"), text("-0.5, 2")), (Value::Real(7.0), typed)] {
            let given =
                vec![("shots", shots), ("gamma", gamma), ("no_fractional", Value::Switch(true))];
            let Outer { shots, bond, inner } = build(&given).unwrap();
            assert_eq!(
                (shots, bond, inner.gamma, inner.fractional),
                (7, None, vec![-0.5, 2.0], false)
            );
        }
        for bad in [text("-1"), Value::Whole(-1), Value::Real(0.5), Value::Switch(false)] {
            let error = build::<Outer>(&vec![("shots", bad)]).err().unwrap();
            assert_eq!(error.options().collect::<Vec<_>>(), [("shots", None)]);
        }
    }
}
