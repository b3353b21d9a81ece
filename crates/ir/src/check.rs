//! The ways in which a program can go wrong.

use std::fmt;
use std::ops::{BitOr, BitOrAssign};

use crate::{Program, Site, SiteId};

/// One check: all the [conditions](crate::Condition) of one kind at one place in the user's code. It means the
/// same on every thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CheckId {
    pub site: Site,
    pub kind: CheckKind,
}

impl Program {
    pub fn check_at(&self, site: SiteId, kind: CheckKind) -> CheckId {
        CheckId { site: self[site], kind }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CheckKind {
    Assertion,
    Bounds,
    Null,
    UseAfterFree,
    BadFree,
    Leak,
    Uninitialised,
    DivisionByZero,
    Overflow,
    Shift,
    Conversion,
    Unsequenced,
    /// A new NaN or infinity. It is not undefined behaviour, so it is checked only on request.
    Float,
}

impl CheckKind {
    pub const ALL: [CheckKind; 13] = [
        CheckKind::Assertion,
        CheckKind::Bounds,
        CheckKind::Null,
        CheckKind::UseAfterFree,
        CheckKind::BadFree,
        CheckKind::Leak,
        CheckKind::Uninitialised,
        CheckKind::DivisionByZero,
        CheckKind::Overflow,
        CheckKind::Shift,
        CheckKind::Conversion,
        CheckKind::Unsequenced,
        CheckKind::Float,
    ];

    pub fn name(self) -> &'static str {
        match self {
            CheckKind::Assertion => "assertion",
            CheckKind::Bounds => "bounds",
            CheckKind::Null => "null",
            CheckKind::UseAfterFree => "use-after-free",
            CheckKind::BadFree => "bad-free",
            CheckKind::Leak => "leak",
            CheckKind::Uninitialised => "uninitialised",
            CheckKind::DivisionByZero => "division-by-zero",
            CheckKind::Overflow => "overflow",
            CheckKind::Shift => "shift",
            CheckKind::Conversion => "conversion",
            CheckKind::Unsequenced => "unsequenced",
            CheckKind::Float => "float",
        }
    }

    /// Whether it is plain what compiled code does next: it wraps, or goes on with some value.
    pub fn can_be_survived(self) -> bool {
        use CheckKind::*;
        match self {
            Overflow | Shift | Uninitialised => true,
            Assertion | Bounds | Null | UseAfterFree | BadFree | DivisionByZero | Conversion
            | Unsequenced => false,
            // These stop nothing in the first place.
            Leak | Float => false,
        }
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

/// A set of check kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CheckKinds(u16);

impl CheckKinds {
    pub const NONE: CheckKinds = CheckKinds(0);
    /// Every kind but `float`.
    pub const DEFAULT: CheckKinds = CheckKinds((1 << CheckKind::Float as u16) - 1);

    #[inline]
    pub fn contains(self, kind: CheckKind) -> bool {
        self.0 & (1 << kind as u16) != 0
    }

    pub fn without(self, kind: CheckKind) -> CheckKinds {
        CheckKinds(self.0 & !(1 << kind as u16))
    }

    pub fn iter(self) -> impl Iterator<Item = CheckKind> {
        CheckKind::ALL.into_iter().filter(move |&kind| self.contains(kind))
    }
}

impl From<CheckKind> for CheckKinds {
    fn from(kind: CheckKind) -> CheckKinds {
        CheckKinds(1 << kind as u16)
    }
}

impl FromIterator<CheckKind> for CheckKinds {
    fn from_iter<I: IntoIterator<Item = CheckKind>>(kinds: I) -> CheckKinds {
        kinds.into_iter().fold(CheckKinds::NONE, |set, kind| set | kind)
    }
}

impl<T: Into<CheckKinds>> BitOr<T> for CheckKinds {
    type Output = CheckKinds;

    fn bitor(self, other: T) -> CheckKinds {
        CheckKinds(self.0 | other.into().0)
    }
}

impl<T: Into<CheckKinds>> BitOrAssign<T> for CheckKinds {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}
