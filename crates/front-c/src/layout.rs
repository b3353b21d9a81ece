//! Places the members of a struct or union as gcc does under the System V ABIs.

use rustc_hash::FxHashMap;

use crate::names::{self, Name};
use crate::types::{Bits, Layout, Member, Ty, Types};

/// A member as it was declared.
pub struct Declared {
    pub name: Name,
    pub ty: Ty,
    pub width: Option<u8>,
    pub packed: bool,
    pub aligned: Option<u64>,
}

pub struct Rules {
    pub is_union: bool,
    pub packed: bool,
    pub aligned: Option<u64>,
    /// From `#pragma pack`.
    pub largest_alignment: Option<u64>,
    pub unmodelled: Option<&'static str>,
}

pub fn lay_out(types: &Types, declared: &[Declared], rules: &Rules) -> Layout {
    let mut layout = Layout {
        members: Vec::new(),
        by_name: FxHashMap::default(),
        size: 0,
        align: rules.aligned.unwrap_or(1),
        depth: 0,
        unmodelled: rules.unmodelled,
    };
    // In bits.
    let mut end: u128 = 0;
    for member in declared {
        let (start, align) = place(types, member, rules, if rules.is_union { 0 } else { end });
        let bits = member.width.map_or(u128::from(types.size(member.ty).unwrap_or(0)) * 8, u128::from);
        end = end.max(start + bits);
        if member.width.is_some() && member.name == names::NONE {
            continue;
        }
        layout.align = layout.align.max(align);
        let bits = member.width.map(|width| Bits { first: (start % 8) as u8, width });
        add(
            types,
            &mut layout,
            Member { name: member.name, ty: member.ty, offset: (start / 8) as u64, align, bits },
        );
    }
    layout.size = end.div_ceil(8).next_multiple_of(layout.align.into()).try_into().unwrap_or(u64::MAX);
    layout
}

/// A member's first bit, and the alignment that it asks of the record.
fn place(types: &Types, member: &Declared, rules: &Rules, free: u128) -> (u128, u64) {
    let round = |bit: u128, bytes: u64| bit.next_multiple_of(u128::from(bytes) * 8);
    let cap = |bytes: u64| bytes.min(rules.largest_alignment.unwrap_or(u64::MAX));
    let natural = types.align(member.ty);
    let packed = rules.packed || member.packed;
    // For a bit-field, `#pragma pack` takes the place of the attribute.
    let unaligned = packed && !(member.width.is_some() && rules.largest_alignment.is_some());
    let align = cap(member.aligned.unwrap_or(1).max(if unaligned { 1 } else { natural }));
    let start = match member.width {
        None => round(free, align),
        Some(0) => round(free, natural.max(member.aligned.unwrap_or(1))),
        Some(width) => {
            let start = member.aligned.map_or(free, |bytes| round(free, cap(bytes)));
            let unit = u128::from(natural) * 8;
            let units_allowed = types.size(member.ty).unwrap_or(0) / natural;
            let straddles = (start % unit + u128::from(width)).div_ceil(unit) > units_allowed.into();
            if straddles && !packed && rules.largest_alignment.is_none() {
                round(start, natural)
            } else {
                start
            }
        }
    };
    (start, align)
}

fn add(types: &Types, layout: &mut Layout, member: Member) {
    let position = layout.members.len();
    let inner = types.layout(types.innermost(member.ty));
    match inner {
        Some(inner) if member.name == names::NONE => {
            layout.by_name.extend(inner.by_name.keys().map(|&name| (name, position)));
        }
        _ => drop(layout.by_name.insert(member.name, position)),
    }
    layout.depth = layout.depth.max(types.depth(member.ty) + inner.map_or(0, |inner| inner.depth));
    let cause = if types.is_variable(member.ty) {
        Some("a struct with a variable-length member")
    } else if member.bits.is_some_and(|bits| bits.first + bits.width > 128) {
        Some("a bit-field that spans more than 16 bytes")
    } else {
        inner.and_then(|inner| inner.unmodelled)
    };
    layout.unmodelled = layout.unmodelled.or(cause);
    layout.members.push(member);
}
