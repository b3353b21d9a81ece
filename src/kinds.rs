//! The kinds of fault, as users of the library name them.

use std::fmt;

use symeval_ir::CheckKind as Inner;

macro_rules! closed_list {
    ($($(#[$doc:meta])* $kind:ident),*) => {
        /// The first twelve kinds of fault. This list never grows, so a `match` on it stays whole. [`FaultKind`] has all.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum CheckKind {
            $($(#[$doc])* $kind,)*
        }

        impl CheckKind {
            pub const ALL: [CheckKind; 12] = [$(CheckKind::$kind),*];
        }

        impl From<CheckKind> for FaultKind {
            fn from(kind: CheckKind) -> FaultKind {
                FaultKind(match kind {
                    $(CheckKind::$kind => Inner::$kind,)*
                })
            }
        }
    };
}

closed_list! {
    Assertion, Bounds, Null, UseAfterFree, BadFree, Leak, Uninitialised, DivisionByZero, Overflow, Shift, Conversion,
    /// A new NaN or infinity. It is not undefined behaviour, so it is checked only on request.
    Float
}

/// Any kind of fault. Later releases may know more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FaultKind(pub(crate) Inner);

impl FaultKind {
    pub fn all() -> impl Iterator<Item = FaultKind> + Clone {
        Inner::ALL.into_iter().map(FaultKind)
    }

    pub fn name(self) -> &'static str {
        self.0.name()
    }

    pub fn from_name(name: &str) -> Option<FaultKind> {
        Inner::from_name(name).map(FaultKind)
    }
}

impl CheckKind {
    pub fn name(self) -> &'static str {
        FaultKind::from(self).name()
    }

    pub fn from_name(name: &str) -> Option<CheckKind> {
        CheckKind::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

impl fmt::Display for CheckKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
