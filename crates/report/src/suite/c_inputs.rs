//! C statements that build the inputs of one run and call its routine. Tests and reproducers share them.
//!
//! An object is an initialised array where its type can say what it holds, and is otherwise built from bytes.

use std::collections::{BTreeMap, BTreeSet};

use symeval_exec::{
    Callee, EventSource, Given, Hint, InputId, InputObject, InputOrigin, Misuse, Witness, cell_at,
};
use symeval_ir::{FunctionId, Global, Passing, Program, Shape, TypeId};

use super::build::{Build, identifier, unique};
use super::c_places::{constant, designator, spelling};
use super::c_stubs::Stubs;
use crate::c_values::{CValues, string};

/// A larger object goes on the heap.
const LARGEST_LOCAL: u64 = 1 << 14;

pub(super) struct Setup<'a> {
    program: &'a Program,
    entry: FunctionId,
    witness: &'a Witness,
    /// The expression for a pointer to each object.
    pub names: BTreeMap<InputId, String>,
    taken: BTreeSet<String>,
    pub statements: Vec<String>,
    pub call: String,
    /// The name for the result.
    pub result: String,
}

/// Which objects must be on the heap.
#[derive(Clone, Copy)]
pub(super) enum Heap<'a> {
    Only(&'a [InputId]),
    /// All, each with no byte to spare, for a sanitizer.
    Exact,
}

impl<'a> Setup<'a> {
    pub fn new(
        build: &Build<'a>,
        stubs: &mut Stubs,
        entry: FunctionId,
        witness: &'a Witness,
        heap: Heap,
    ) -> Setup<'a> {
        let program = build.program;
        let globals = program.globals.iter().map(|global| &global.name);
        let mut taken: BTreeSet<String> = globals.chain([&program[entry].name]).cloned().collect();
        let result = unique("result", &mut taken);
        let mut setup = Setup {
            program,
            entry,
            witness,
            names: BTreeMap::new(),
            taken,
            statements: Vec::new(),
            call: String::new(),
            result,
        };
        let arguments = setup.parameters(entry);
        setup.name_objects(entry, stubs);
        // An object's number is higher than that of any object that points to it.
        for (&id, object) in witness.objects.iter().rev() {
            match object.origin {
                InputOrigin::Global(global) if build.can_name(entry, global) => {
                    setup.global(&program[global], object)
                }
                InputOrigin::Global(_) => {
                    setup.statements.push("/* A static variable that is out of reach is not set. */".into())
                }
                InputOrigin::Stdin => setup.stream(object),
                InputOrigin::Parameter(index)
                    if program[entry].parameters[index as usize].passing == Passing::Result => {}
                _ if object.inside.is_some() => {}
                _ if object.is_null == Some(true) || setup.is_routine(id) || setup.is_written(id) => {}
                _ => setup.object(id, object, heap),
            }
        }
        setup.share();
        setup.script(stubs);
        let arguments = arguments.into_iter().map(|argument| match argument {
            Ok(name) => name,
            Err(Given::Contents(id)) => format!("*{}", setup.names[&id]),
            Err(given) => setup.value(given),
        });
        setup.call = format!("{}({})", program[entry].name, arguments.collect::<Vec<_>>().join(", "));
        setup
    }

    /// Declares the scalars. The others wait for their objects' names.
    fn parameters(&mut self, entry: FunctionId) -> Vec<Result<String, Given>> {
        let mut arguments = Vec::new();
        for (parameter, &given) in self.program[entry].parameters.iter().zip(&self.witness.parameters) {
            match (given, spelling(self.program, parameter.ty)) {
                _ if parameter.passing == Passing::Result => {}
                (Given::Bits(..), Some(ty)) => {
                    let name = unique(&identifier(&parameter.name), &mut self.taken);
                    self.statements.push(format!("{ty} {name} = {};", self.value(given)));
                    arguments.push(Ok(name));
                }
                _ => arguments.push(Err(given)),
            }
        }
        arguments
    }

    fn name_objects(&mut self, entry: FunctionId, stubs: &mut Stubs) {
        let mut routines = 0..;
        for (&id, object) in &self.witness.objects {
            let name = match object.origin {
                // One that leads into another object is set once they all exist.
                _ if object.is_null == Some(true) || object.inside.is_some() => Err("NULL".into()),
                _ if self.is_routine(id) => {
                    Err(format!("(void *){}", stubs.callback(self.witness, id, routines.next().unwrap_or(0))))
                }
                InputOrigin::Global(global) => Err(format!("&{}", self.program[global].name)),
                InputOrigin::Parameter(index) => match &self.program[entry].parameters[index as usize] {
                    parameter if parameter.passing == Passing::Result => Err(format!("&{}", self.result)),
                    parameter => Ok(parameter.name.clone()),
                },
                InputOrigin::Pointee(parent, at) => {
                    let (ty, parent) = (
                        self.witness.objects.get(&parent).and_then(|parent| parent.ty),
                        self.names.get(&parent),
                    );
                    let parent = parent.map_or("object", String::as_str);
                    let path = designator(self.program, parent, ty, at)
                        .map_or(format!("{parent}_{at}"), |found| found.0);
                    Ok(if path.len() > 40 { "object".into() } else { path })
                }
                _ => {
                    let event = self.witness.events.iter().find(|event| event.value == Given::PointerTo(id));
                    Ok(event.map_or("object".into(), |event| format!("{}_result", event.name)))
                }
            };
            let name = name.map_or_else(|fixed| fixed, |name| unique(&identifier(&name), &mut self.taken));
            self.names.insert(id, name);
        }
    }

    fn is_routine(&self, id: InputId) -> bool {
        self.witness.objects[&id].ty.is_some_and(|ty| self.program[ty].shape == Shape::Function)
            || self.witness.calls.contains_key(&Callee::Input(id))
    }

    fn is_written(&self, id: InputId) -> bool {
        self.witness.events.iter().any(|event| event.value == Given::Contents(id))
    }

    fn object(&mut self, id: InputId, object: &InputObject, heap: Heap) {
        let (name, element) = (self.names[&id].clone(), object.ty.filter(|&ty| self.program[ty].size > 0));
        let ty = element.map_or(Some("char".into()), |ty| spelling(self.program, ty));
        let step = element.map_or(1, |ty| self.program[ty].size);
        let is_text = element.is_none_or(|ty| matches!(self.program[ty].shape, Shape::Char { .. }));
        let spare =
            is_text && !matches!(heap, Heap::Exact) && object.byte(object.extent().saturating_sub(1)) != 0;
        let size = object.size.unwrap_or((object.extent() + u64::from(spare)).max(1).next_multiple_of(step));
        let (count, skew) = (size / step, object.address.map_or(0, |address| address % 64));
        let is_local = matches!(heap, Heap::Only(freed) if !freed.contains(&id)) && object.address.is_none();
        let fits = (1..=LARGEST_LOCAL).contains(&size)
            && size.is_multiple_of(step)
            && self.is_typed(object, element);
        let values = CValues {
            program: self.program,
            entry: self.entry,
            witness: self.witness,
            names: Some(&self.names),
        };
        match ty {
            Some(ty) if fits => {
                let items = values.run(object, element, 0, count);
                let braced = if items.starts_with('"') { format!("{{{items}}}") } else { items.clone() };
                self.statements.push(match is_local {
                    true => format!("{ty} {name}[{count}] = {items};"),
                    false => format!(
                        "{ty} *{name} = symeval_copy(({ty}[{count}]){braced}, sizeof({ty}[{count}]), {skew});"
                    ),
                });
            }
            ty => {
                self.statements.push(format!(
                    "{} *{name} = symeval_object({size}, {skew});",
                    ty.as_deref().unwrap_or("void")
                ));
                let pieces = self.pieces(object, false).into_iter();
                self.statements.extend(pieces.map(|piece| format!("symeval_put({name}, {piece});")));
            }
        }
    }

    /// Sets the pointers that lead into another object, or past a header.
    fn share(&mut self) {
        let objects = &self.witness.objects;
        let starts = self.names.clone();
        for (id, object) in objects.iter().filter(|(_, object)| object.lead > 0) {
            self.names.insert(*id, format!("(void *)((char *){} + {})", starts[id], object.lead));
        }
        // A host may itself be found to lie in a third object, later in the run.
        for _ in objects.values().filter(|object| object.inside.is_some()) {
            let values =
                CValues { program: self.program, entry: self.entry, witness: self.witness, names: None };
            for (&id, place) in objects.iter().filter_map(|(id, object)| Some((id, object.inside?))) {
                let pointer = values
                    .inside(place, None, |host| self.names.get(&host).cloned().unwrap_or("NULL".into()));
                self.names.insert(id, format!("(void *){pointer}"));
            }
        }
        for (id, object) in objects.iter().filter(|(_, object)| object.lead > 0 || object.inside.is_some()) {
            if let InputOrigin::Pointee(parent, at) = object.origin
                && objects.get(&parent).is_some_and(|parent| parent.pointers.contains_key(&at))
                && !self.is_written(parent)
            {
                let (parent, pointer) = (&starts[&parent], &self.names[id]);
                self.statements
                    .push(format!("symeval_put({parent}, {at}, &(void *){{{pointer}}}, sizeof(void *));"));
            }
        }
    }

    /// Whether all that was read lies in scalars of the right kind, so that an initialiser can state it.
    fn is_typed(&self, object: &InputObject, element: Option<TypeId>) -> bool {
        let Some(ty) = element else { return object.pointers.is_empty() };
        let leaf =
            |at| cell_at(self.program, element, at).map(|(start, _, leaf)| (start, &self.program[leaf]));
        let has_tail = matches!(&self.program[ty].shape, Shape::Record { fields, .. } if fields.iter().any(|field| self.program[field.ty].size == 0));
        let is_number = |&at: &u64| {
            leaf(at).is_some_and(|(_, leaf)| {
                leaf.pointee().is_none() && (leaf.size <= 8 || !matches!(leaf.shape, Shape::Int { .. }))
            })
        };
        !has_tail
            && object.bytes.keys().all(is_number)
            && object
                .pointers
                .keys()
                .all(|&at| leaf(at).is_some_and(|(start, leaf)| start == at && leaf.pointee().is_some()))
    }

    /// What was read of an object, each run of it as `offset, bytes, size`.
    fn pieces(&self, object: &InputObject, with_zeros: bool) -> Vec<String> {
        let bytes: Vec<(u64, u8)> = object.bytes.iter().map(|(&at, &byte)| (at, byte)).collect();
        let runs = bytes
            .chunk_by(|a, b| a.0 + 1 == b.0)
            .filter(|run| with_zeros || run.iter().any(|byte| byte.1 != 0));
        let runs =
            runs.map(|run| format!("{}, {}, {}", run[0].0, string(run.iter().map(|byte| byte.1)), run.len()));
        let pointers = object
            .pointers
            .iter()
            .map(|(at, pointee)| format!("{at}, &(void *){{{}}}, sizeof(void *)", self.names[pointee]));
        runs.chain(pointers).collect()
    }

    fn global(&mut self, global: &Global, object: &InputObject) {
        let root = format!("&{}", global.name);
        let cells: BTreeSet<_> =
            object.touched(0..u64::MAX).map(|at| cell_at(self.program, object.ty, at)).collect();
        let assignments = cells.into_iter().map(|cell| {
            let (at, size, _) = cell?;
            let (place, leaf) = designator(self.program, &root, object.ty, at)?;
            let value = match object.pointers.get(&at) {
                Some(pointee) => self.names[pointee].clone(),
                None => constant(self.program, leaf, object.bits(at, size.into()))?,
            };
            Some(format!("{place} = {value};"))
        });
        // A constant is an input if no file defines it, and then `stubs.c` gives it room that can be written.
        let is_assignable = !global.constant && self.is_typed(object, object.ty);
        match assignments.collect::<Option<Vec<_>>>().filter(|_| is_assignable) {
            Some(assignments) => self.statements.extend(assignments),
            None => {
                let pieces = self.pieces(object, true).into_iter();
                self.statements.extend(pieces.map(|piece| format!("symeval_put({root}, {piece});")));
            }
        }
    }

    fn stream(&mut self, object: &InputObject) {
        let length = object.extent();
        if length <= LARGEST_LOCAL {
            return self.statements.push(format!(
                "symeval_stdin({}, {length});",
                string((0..length).map(|at| object.byte(at)))
            ));
        }
        let (name, pieces) = (unique("input", &mut self.taken), self.pieces(object, false));
        self.statements.push(format!("char *{name} = symeval_object({length}, 0);"));
        self.statements.extend(pieces.iter().map(|piece| format!("symeval_put({name}, {piece});")));
        self.statements.push(format!("symeval_stdin({name}, {length});"));
    }

    /// Tells the stand-ins what to do.
    fn script(&mut self, stubs: &mut Stubs) {
        stubs.add_called(self.program, self.witness);
        for number in
            self.witness.events.iter().filter(|event| event.is_failed_allocation()).map(|event| event.call)
        {
            stubs.counts_allocations = true;
            self.statements.push(format!("symeval_fail_allocation({number});"));
        }
        for event in &self.witness.events {
            let (EventSource::Result(callee)
            | EventSource::Written(callee, _)
            | EventSource::Returned(callee, _)
            | EventSource::Errno(callee)) = event.source
            else {
                continue;
            };
            let (routine, register) = (self.stand_in(callee), |index| self.register(callee, index));
            let lines = match (event.source, event.value) {
                (EventSource::Returned(_, index), _) => {
                    vec![format!("symeval_will_return_argument({routine}, {});", register(index))]
                }
                (EventSource::Errno(_), Given::Bits(code, _)) => {
                    vec![format!("symeval_will_set_errno({routine}, {}, {code});", event.call)]
                }
                (EventSource::Written(_, index), Given::Contents(id)) => {
                    let (argument, pieces) = (register(index), self.pieces(&self.witness.objects[&id], true));
                    pieces
                        .iter()
                        .map(|piece| {
                            format!("symeval_will_write({routine}, {}, {argument}, {piece});", event.call)
                        })
                        .collect()
                }
                (_, given) => {
                    let kind = match given {
                        Given::Bits(_, Hint::Float(_)) => "",
                        Given::Bits(..) => "_integer",
                        _ => "_pointer",
                    };
                    vec![format!("symeval_will_return{kind}({routine}, {});", self.value(given))]
                }
            };
            self.statements.extend(lines);
        }
        if let Some(Misuse { callee, argument, bytes }) = self.witness.misused {
            let (routine, call) = (self.stand_in(callee), self.witness.calls[&callee] - 1);
            let (argument, bytes) = (self.register(callee, argument), bytes.unwrap_or(0));
            self.statements.push(format!("symeval_will_use({routine}, {call}, {argument}, {bytes}u);"));
        }
    }

    /// Its name, as a literal.
    fn stand_in(&self, callee: Callee) -> String {
        match callee {
            Callee::Function(id) => string(self.program[id].name.bytes()),
            Callee::Input(id) => string(self.names[&id].trim_start_matches("(void *)").bytes()),
        }
    }

    /// Where a stand-in finds an argument. Floats travel in registers of their own.
    fn register(&self, callee: Callee, index: u32) -> usize {
        let parameters =
            if let Callee::Function(id) = callee { &self.program[id].parameters[..] } else { &[] };
        let earlier = parameters.iter().take(index as usize);
        let floats = earlier.filter(|parameter| matches!(self.program[parameter.ty].shape, Shape::Float(_)));
        (index as usize - floats.count()).min(7)
    }

    fn value(&self, given: Given) -> String {
        match given {
            Given::PointerTo(id) | Given::Contents(id) => self.names[&id].clone(),
            Given::Bits(bits, hint) => super::c_places::literal(bits, hint),
        }
    }
}
