//! Static data is an input by its name, which is right only if both versions mean the same data by that.

use std::collections::{BTreeMap, BTreeSet};

use symeval_ir::{Address, FunctionId, GlobalId, Initialiser, Program};

use crate::memory::Source;
use crate::walk::Evaluator;

/// Whether a routine and its callees use two variables of this name.
pub fn is_ambiguous(program: &Program, entry: FunctionId, name: &str) -> bool {
    let ids = (0..program.globals.len() as u32).map(GlobalId);
    let named: Vec<_> = ids.filter(|&id| program[id].name == name && !program[id].constant).collect();
    named.len() > 1 && {
        let used = symeval_flow::of(program).mentioned_from([Address::Function(entry)]);
        named.iter().filter(|&&id| used.contains(&Address::Global(id))).count() > 1
    }
}

/// Why the variables that two evaluations share may not be the same.
pub(crate) fn unlike_statics(old: &Evaluator, new: &Evaluator) -> Option<String> {
    let global = |side: &Evaluator, object| match side.objects.get(object)?.source {
        Source::Global(id) => Some(id),
        _ => None,
    };
    for side in [old, new] {
        let names = side
            .objects
            .all()
            .into_iter()
            .filter_map(|object| Some(&side.program[global(side, object)?].name));
        if let Some(name) = names.into_iter().find(|name| is_ambiguous(side.program, side.entry, name)) {
            return Some(format!("several variables are called `{name}`"));
        }
    }
    let mut pairs =
        old.objects.all().into_iter().filter_map(|object| global(old, object).zip(global(new, object)));
    let (id, _) = pairs.find(|&pair| !start_alike((old.program, new.program), pair, &mut BTreeSet::new()))?;
    Some(format!("`{}` does not have the same initial value in both", old.program[id].name))
}

fn start_alike(
    programs: (&Program, &Program),
    pair: (GlobalId, GlobalId),
    seen: &mut BTreeSet<(GlobalId, GlobalId)>,
) -> bool {
    let Some((old, new)) =
        programs.0[pair.0].initialisers.as_ref().zip(programs.1[pair.1].initialisers.as_ref())
    else {
        return true;
    };
    if !seen.insert(pair) {
        return true;
    }
    let [old, new] = [old, new].map(|initialisers| Image::of(initialisers));
    let lead_alike = |(a, b): (&(Address, i64), &(Address, i64))| match (a.0, b.0) {
        _ if a.1 != b.1 => false,
        (Address::Function(a), Address::Function(b)) => programs.0[a].name == programs.1[b].name,
        (Address::Global(a), Address::Global(b)) => {
            let (first, second) = (&programs.0[a], &programs.1[b]);
            (first.name == second.name || first.constant && second.constant)
                && start_alike(programs, (a, b), seen)
        }
        _ => false,
    };
    old.bytes == new.bytes
        && old.pointers.keys().eq(new.pointers.keys())
        && old.pointers.values().zip(new.pointers.values()).all(lead_alike)
}

/// By offset, without the zeros.
#[derive(Default)]
struct Image {
    bytes: BTreeMap<u64, u8>,
    pointers: BTreeMap<u64, (Address, i64)>,
}

impl Image {
    fn of(initialisers: &[Initialiser]) -> Image {
        let mut image = Image::default();
        for initialiser in initialisers {
            match *initialiser {
                Initialiser::Bytes { offset, ref bytes } => {
                    image.bytes.extend((offset..).zip(bytes.iter().copied()))
                }
                Initialiser::Pointer { offset, target, addend } => {
                    image.pointers.extend([(offset, (target, addend))])
                }
            }
        }
        image.bytes.retain(|_, byte| *byte != 0);
        image
    }
}
