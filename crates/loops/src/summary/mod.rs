//! What an analysis needs to treat all the iterations of a loop at once.
//!
//! [`generalise`] replaces whatever varies by unknowns. After one iteration from that state,
//! [`widen`] says whether anything else changed. If nothing did, the state covers every iteration.

mod changes;
mod coarse;
mod likeness;
mod roaming;

use std::collections::{BTreeMap, BTreeSet};

use symeval_exec::parts::{Base, Content, Datum, Flow, LinkKind, ObjectId, Step, Value, Values};
use symeval_exec::{Machine, State};
use symeval_ir::{Inst, Operand, Reg, Scalar, Statement, TypeId};
use symeval_term::{ArrayId, BitOp, Sort, Term};

pub(crate) use changes::{has_new_block, keeps_memory, widen, writes_to};
pub use coarse::{Coarsening, coarsen};
pub use likeness::{Likeness, are_alike, likeness};
use roaming::{anywhere, blur_inner};

/// The parts of a state that vary.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variants {
    scalars: BTreeMap<Location, Form>,
    regions: BTreeMap<ObjectId, Region>,
    /// The links that an iteration makes. A summary makes them before the first.
    links: Vec<(ObjectId, ObjectId, LinkKind)>,
    is_tangled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Location {
    /// In the innermost frame.
    Register(Reg),
    Cell {
        object: ObjectId,
        offset: u64,
        size: u32,
    },
    Life(ObjectId),
}

/// What a location has been seen to hold.
#[derive(Clone, Debug, Default, PartialEq)]
struct Form {
    /// Empty for a number.
    objects: BTreeSet<ObjectId>,
    /// For a pointer: up to two of its offsets. With just one, that is no unknown.
    offsets: BTreeSet<Term>,
    /// It also points to objects inside linked inputs, of this type.
    roams: Option<Option<TypeId>>,
    maybe_unset: bool,
}

/// The bytes from `low` up to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Region {
    low: u64,
    high: u64,
    maybe_unset: bool,
}

/// The unknowns that stand for the variants.
#[derive(Clone, Debug, Default)]
pub struct Unknowns {
    pub scalars: Vec<Term>,
    pub arrays: Vec<UnknownArray>,
    /// For each pointer that roams, the object that stands for where it is.
    anywhere: BTreeMap<Location, ObjectId>,
}

/// The bytes of one object, or the mask of those that are unset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnknownArray {
    pub array: ArrayId,
    object: ObjectId,
    is_mask: bool,
}

/// A pointer that may stand for more objects than this is walking the heap, which we do not summarise.
const MOST_OBJECTS: usize = 6;

impl Form {
    fn add_offset(&mut self, offset: Term) {
        if self.offsets.len() < 2 {
            self.offsets.insert(offset);
        }
    }

    fn fixed_offset(&self) -> Option<Term> {
        self.offsets.first().copied().filter(|_| self.offsets.len() == 1)
    }
}

impl Region {
    fn covers(self, (offset, size): (u64, u32)) -> bool {
        self.low <= offset && offset + u64::from(size) <= self.high
    }
}

impl Variants {
    pub fn touches_memory(&self) -> bool {
        !self.regions.is_empty()
            || !self.links.is_empty()
            || self.scalars.keys().any(|location| !matches!(location, Location::Register(_)))
    }

    pub fn union(mut self, other: Variants) -> Variants {
        for (location, form) in other.scalars {
            let own = self.scalars.entry(location).or_default();
            own.objects.extend(form.objects);
            form.offsets.into_iter().for_each(|offset| own.add_offset(offset));
            own.roams = own.roams.or(form.roams);
            own.maybe_unset |= form.maybe_unset;
        }
        for (object, region) in other.regions {
            let own = self.regions.entry(object).or_insert(region);
            (own.low, own.high) = (own.low.min(region.low), own.high.max(region.high));
            own.maybe_unset |= region.maybe_unset;
        }
        for link in other.links {
            if !self.links.contains(&link) {
                self.links.push(link);
            }
        }
        self.is_tangled |= other.is_tangled;
        self.drop_covered_cells();
        self
    }

    fn drop_covered_cells(&mut self) {
        self.scalars.retain(|location, _| match *location {
            Location::Cell { object, offset, size } => {
                !self.regions.get(&object).is_some_and(|region| region.covers((offset, size)))
            }
            _ => true,
        });
    }

    /// Registers of the innermost frame that are known to vary.
    pub fn add_registers(&mut self, registers: impl IntoIterator<Item = Reg>) {
        for reg in registers {
            self.scalars.entry(Location::Register(reg)).or_default();
        }
    }
}

/// The state at the start, with what other paths have assumed of parameters that serve as sizes. In a
/// summary such a parameter reaches its use as an unknown, of which nothing may be assumed.
pub fn start_summary(machine: &mut Machine) -> Option<State> {
    let mut state = machine.start().ok()?;
    let sizes = machine.inputs.sizes.iter().filter(|(size, _)| machine.inputs.questions.contains_key(size));
    sizes.for_each(|(_, &possible)| state.path.assume(&mut machine.terms, possible));
    Some(state)
}

/// Replaces the variants by unknowns. `None` if this state cannot be generalised so.
pub fn generalise(machine: &mut Machine, state: &mut State, variants: &mut Variants) -> Option<Unknowns> {
    let mut step = Step { machine, state };
    forget_absent(&mut step, variants);
    for &(from, to, kind) in &variants.links {
        step.link(from, to, kind).ok()?;
    }
    step.state.is_tangled |= variants.is_tangled;
    step.state.older_inputs = step.machine.known_inputs().count() as u32;
    // Bits cannot stand for every real number, so under that reading only integers may vary.
    let may_be_real = |location: &Location| !matches!(*location, Location::Register(reg) if !step.is_real_number(step.scalar_of(reg)));
    if step.machine.options.reals
        && (!variants.regions.is_empty() || variants.scalars.keys().any(may_be_real))
    {
        return None;
    }
    absorb_forms(&mut step, variants, true)?;
    let mut unknowns = Unknowns::default();
    for (&location, form) in &variants.scalars {
        if let Some(ty) = form.roams {
            unknowns.anywhere.insert(location, anywhere(&mut step, ty)?);
        }
    }
    for (&object, &region) in &variants.regions {
        step.forbid_if_aliased(object).ok()?;
        blur(&mut step, object, region, &mut unknowns).ok()?;
    }
    for (&location, form) in &variants.scalars {
        replace(&mut step, location, form, unknowns.anywhere.get(&location).copied(), &mut unknowns.scalars)
            .ok()?;
    }
    Some(unknowns)
}

/// What a state has in place of each scalar unknown.
pub fn values_of(
    machine: &mut Machine,
    state: &mut State,
    variants: &Variants,
    unknowns: &Unknowns,
) -> Option<Vec<Term>> {
    let mut step = Step { machine, state };
    let mut values = Vec::new();
    for (&location, form) in &variants.scalars {
        let (datum, sort) = (datum_at(&mut step, location, form).ok()?, sort_of(&step, location));
        let terms = step.terms();
        match (form.objects.len(), sort) {
            (0, _) if datum.value.is_pointer() => return None,
            (0, Sort::Bits(width)) => values.push(terms.word(datum.value, width)),
            (0, _) => values.push(terms.truth(datum.value)),
            (count, _) => {
                let (object, offset) = terms.parts(datum.value);
                let object = unknowns
                    .anywhere
                    .get(&location)
                    .map_or(Ok(object), |&anywhere| blur_inner(&mut step, object, anywhere))
                    .ok()?;
                values.extend(form.fixed_offset().is_none().then_some(offset));
                values.extend((count > 1 || form.roams.is_some()).then_some(object));
            }
        }
        values.extend(form.maybe_unset.then(|| datum.unset.unwrap_or_else(|| step.terms().literal(sort, 0))));
    }
    Some(values)
}

/// What a state has in place of a read of an unknown array. It is a new unknown if it is not a number.
pub fn read_of(
    machine: &mut Machine,
    state: &mut State,
    array: UnknownArray,
    offset: Term,
    size: u32,
) -> Term {
    let offset = machine.terms.value(offset);
    let mut step = Step { machine, state };
    let datum = step.content(array.object).and_then(|content| step.read(&content, offset, size, false));
    let terms = &mut machine.terms;
    match datum {
        Ok(datum) if array.is_mask => datum.unset.unwrap_or_else(|| terms.bits(size * 8, 0)),
        Ok(datum) if !datum.value.is_pointer() => {
            let value = terms.word(datum.value, size * 8);
            let Some(mask) = datum.unset else { return value };
            let any = terms.variable(Sort::Bits(size * 8));
            let noise = terms.binary(BitOp::And, any, mask);
            terms.binary(BitOp::Xor, value, noise)
        }
        _ => terms.variable(Sort::Bits(size * 8)),
    }
}

/// The object whose bytes an unknown array stands for, unless it is a mask.
pub fn target_of_array(
    machine: &Machine,
    state: &State,
    array: UnknownArray,
) -> Option<symeval_exec::Referent> {
    (!array.is_mask).then(|| machine.target(Some(state), array.object))
}

/// The live registers that these statements may change. Where unset values are not checked, the variables
/// that they read and that are plainly unset get their values now.
pub fn changed_registers<'a>(
    machine: &mut Machine,
    state: &mut State,
    statements: impl Iterator<Item = &'a Statement> + Clone,
) -> Vec<Reg> {
    let mut step = Step { machine, state };
    let mut live = step.machine.live_here(step.state);
    let reads = statements.clone().filter_map(|statement| match statement.inst {
        Inst::Read { variable, flag } => Some((variable, flag?)),
        _ => None,
    });
    for (variable, flag) in reads.clone().filter(|(_, flag)| live.contains(flag)) {
        let ty = step.scalar_of(variable);
        if step.get(flag.into()) == Value::FALSE && step.machine.fills_objects && ty != Scalar::Bool {
            let sort = Sort::Bits(step.width(ty));
            let value = Value::Term(step.terms().variable(sort));
            step.set(variable, value);
            step.set(flag, Value::TRUE);
        }
    }
    let mut changed = BTreeSet::new();
    for statement in statements {
        match statement.inst {
            Inst::Move { dst, value: Operand::Const(bits) }
                if live.contains(&dst) && step.get(dst.into()) == Value::Bits(bits) => {}
            ref inst => changed.extend(inst.destination()),
        }
    }
    for (variable, flag) in reads {
        if changed.contains(&flag) || step.get(flag.into()) != Value::TRUE {
            changed.extend([variable, flag]);
        }
    }
    live.retain(|reg| changed.contains(reg));
    live
}

/// Returns at once from the routine that a state has just entered, with an unknown result.
pub fn skip_call(machine: &mut Machine, state: &mut State) -> Option<Option<Term>> {
    let program = machine.program;
    let result = match program[state.frame().function].result.and_then(|ty| program[ty].scalar()) {
        Some(Scalar::Pointer) => return None,
        Some(Scalar::Float(_)) if machine.options.reals => return None,
        scalar => scalar.map(|scalar| machine.terms.variable(Sort::Bits(scalar.bits(program.target)))),
    };
    Step { machine, state }.leave(result.map(Value::Term)).ok().map(|_| result)
}

/// The number that the routine which has just returned gave, at this width.
pub fn returned(machine: &mut Machine, state: &State, width: u32) -> Option<Term> {
    state.returned.filter(|value| !value.is_pointer()).map(|value| machine.terms.word(value, width))
}

/// Another activation of the loop may have had objects that this one lacks.
fn forget_absent(step: &mut Step, variants: &mut Variants) {
    let exists = |id: &ObjectId| !id.is_dynamic() || step.state.memory.get(*id).is_some();
    variants.regions.retain(|id, _| exists(id));
    variants.scalars.retain(|location, _| match location {
        Location::Cell { object, .. } | Location::Life(object) => exists(object),
        Location::Register(_) => true,
    });
}

/// Extends the forms to what this state holds.
fn absorb_forms(step: &mut Step, variants: &mut Variants, on_entry: bool) -> Option<()> {
    for (&location, form) in &mut variants.scalars {
        let datum = datum_at(step, location, form).ok()?;
        form.maybe_unset |= datum.unset.is_some();
        let is_pointer =
            matches!(location, Location::Register(reg) if step.scalar_of(reg) == Scalar::Pointer);
        if is_pointer || datum.value.is_pointer() || !form.objects.is_empty() {
            let (object, offset) = step.terms().parts(datum.value);
            // Any two different terms mark an offset that is not one constant.
            let marks =
                if step.terms().constant(offset).is_some() { [offset; 2] } else { [Term::FALSE, Term::TRUE] };
            marks.into_iter().for_each(|mark| form.add_offset(mark));
            for id in step.terms().objects(object) {
                match step.inner_input(id) {
                    Some(input) if form.roams.is_some() || !on_entry && !form.objects.contains(&id) => {
                        // A type only says which bytes are pointers and truth values, but all must agree on that.
                        let ty = step.input_mut(input).ty;
                        (*form.roams.get_or_insert(ty) == ty).then_some(())?;
                        form.objects.insert(ObjectId::NULL);
                    }
                    _ => drop(form.objects.insert(id)),
                }
            }
        }
        (form.objects.len() <= MOST_OBJECTS).then_some(())?;
    }
    for (&id, region) in &mut variants.regions {
        let object = step.object(id).ok()??;
        region.maybe_unset |= changes::may_be_unset(&object);
    }
    Some(())
}

fn sort_of(step: &Step, location: Location) -> Sort {
    match location {
        Location::Register(reg) if step.scalar_of(reg) != Scalar::Bool => {
            Sort::Bits(step.width(step.scalar_of(reg)))
        }
        Location::Cell { size, .. } => Sort::Bits(size * 8),
        _ => Sort::Bool,
    }
}

fn datum_at(step: &mut Step, location: Location, form: &Form) -> Flow<Datum> {
    match location {
        Location::Register(reg) => Ok(step.get(reg.into()).into()),
        Location::Life(object) => Ok(step.object(object)?.map_or(Value::FALSE, |object| object.live).into()),
        Location::Cell { object, offset, size } => {
            let content = step.content(object)?;
            step.read(&content, Value::Bits(offset), size, !form.objects.is_empty())
        }
    }
}

fn replace(
    step: &mut Step,
    location: Location,
    form: &Form,
    anywhere: Option<ObjectId>,
    unknowns: &mut Vec<Term>,
) -> Flow {
    if let Location::Cell { object, .. } | Location::Life(object) = location {
        step.forbid_if_aliased(object)?;
    }
    let sort = sort_of(step, location);
    let terms = step.terms();
    let mut unknown = |terms: &mut symeval_term::Terms, sort| {
        unknowns.push(terms.variable(sort));
        unknowns[unknowns.len() - 1]
    };
    let value = match form.objects.first() {
        None => Value::Term(unknown(terms, sort)),
        Some(first) => {
            let offset = form.fixed_offset().unwrap_or_else(|| unknown(terms, Sort::Bits(64)));
            let mut object = terms.bits(32, first.0.into());
            let choice =
                (form.objects.len() > 1 || anywhere.is_some()).then(|| unknown(terms, Sort::Bits(32)));
            for (&other, choice) in
                form.objects.iter().skip(1).chain(&anywhere).zip(choice.into_iter().cycle())
            {
                let (chosen, other) = (terms.is_object(choice, other), terms.bits(32, other.0.into()));
                object = terms.ite(chosen, other, object);
            }
            terms.pointer(object, offset)
        }
    };
    let unset = form.maybe_unset.then(|| unknown(terms, sort));
    match location {
        Location::Register(reg) => {
            step.set(reg, value);
            Ok(())
        }
        Location::Life(object) => step.update(object, |object| object.live = value),
        Location::Cell { object, offset, size } => step.edit_content(object, |step, content| {
            step.write(content, Value::Bits(offset), size, Datum { value, unset })
        }),
    }
}

fn blur(step: &mut Step, object: ObjectId, region: Region, unknowns: &mut Unknowns) -> Flow {
    let (bytes, mask) = (step.terms().array(8), region.maybe_unset.then(|| step.terms().array(8)));
    unknowns.arrays.push(UnknownArray { array: bytes, object, is_mask: false });
    unknowns.arrays.extend(mask.map(|array| UnknownArray { array, object, is_mask: true }));
    let source = Content::from(Base::Unknown(bytes, mask));
    if (region.low, region.high) == (0, u64::MAX) {
        return step.update(object, |object| object.content = source);
    }
    let (start, length) = (Value::Bits(region.low), Value::Bits(region.high - region.low));
    step.edit_content(object, |step, content| step.copy(content, start, source, start, length))
}
