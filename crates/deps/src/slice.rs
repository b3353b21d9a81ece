//! The lines that a variable's value at a line may depend on (Weiser's backward slice).
//!
//! It follows the flows that were not refuted, so it is element-wise, and the branches that decide whether
//! each line runs. A line is in or out as a whole.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::dominators::simple_fast;
use petgraph::graph::{DiGraph, NodeIndex};
use symeval_ir::{Block, FunctionId, Inst, Language, Operand, Origin, Program, Reg, Terminator};
use symeval_paths::Line;

use crate::Place;
use crate::analysis::Study;
use crate::pairs::Key;
use crate::variable::{body_of, is_variable, line_of};

/// For each line, the lines that it needs.
type Needs = BTreeMap<Line, BTreeSet<Line>>;

impl Study<'_, '_, '_> {
    /// Nothing if this routine has no such line or variable.
    pub(crate) fn slice(&self, place: Place, name: &str, flows: Vec<Key>) -> Option<Vec<Line>> {
        let (outline, program, variables) = (self.outline, self.program, &self.runs.atlas.variables);
        let (mut control, mut data) = (Needs::new(), Needs::new());
        let callees =
            outline.calls.iter().map(|call| call.1).filter(|&callee| program[callee].origin == Origin::User);
        for function in callees.chain([variables.entry]).collect::<BTreeSet<_>>() {
            add_branches(program, function, &mut control);
            add_temporaries(program, function, &mut data);
        }
        for &(spot, callee) in outline.calls.iter().filter(|call| program[call.1].origin == Origin::User) {
            let call = line_of(program, spot.site(program));
            for block in &body_of(program, callee).blocks {
                lines_of(program, block).for_each(|line| control.entry(line).or_default().extend([call]));
                if matches!(block.terminator, Terminator::Return(Some(_)))
                    && spot.inst(program).and_then(Inst::destination).is_some()
                {
                    data.entry(call).or_default().insert(line_of(program, block.site));
                }
            }
        }
        flows.iter().for_each(|key| data.entry(key.to).or_default().extend([key.from]));

        let start = control.keys().copied().find(|&line| place.is(line))?;
        let is_named = |index: &usize| {
            let variable = outline.objects[outline.accesses[*index].object.0].variable;
            let (own, is_fortran) = (
                variables.name(variable),
                program[outline.accesses[*index].function].language == Language::Fortran,
            );
            own.trim_end_matches("[]") == name || is_fortran && own.eq_ignore_ascii_case(name)
        };
        let named: Vec<usize> = (0..outline.accesses.len()).filter(is_named).collect();
        let here: Vec<usize> =
            named.iter().copied().filter(|&index| outline.accesses[index].line == start).collect();
        let mut pending: Vec<Line> = control[&start].iter().copied().collect();
        if here.iter().any(|&index| outline.accesses[index].writes) {
            pending.push(start);
        } else if let Some(&read) = here.first() {
            // The subscript is among the line's other variables, so an array needs them all.
            let variable = outline.objects[outline.accesses[read].object.0].variable;
            let wanted = flows.iter().filter(|key| {
                key.to == start && (key.variable == variable || !variables.is_scalar(variable))
            });
            pending.extend(wanted.map(|key| key.from));
        } else {
            named.first()?;
            let writes = named.iter().map(|&index| &outline.accesses[index]).filter(|access| access.writes);
            let has_line = outline.accesses.iter().any(|access| access.line == start);
            let arrives = |write: &&crate::outline::Access| {
                let reached = outline.reached_from(&[write.node], |node| outline.fills(node, write.object));
                !has_line || reached.iter().any(|&index| outline.accesses[index].line == start)
            };
            pending.extend(writes.filter(arrives).map(|write| write.line));
        }
        let mut lines = BTreeSet::new();
        while let Some(line) = pending.pop() {
            if lines.insert(line) {
                pending.extend([&control, &data].into_iter().filter_map(|needs| needs.get(&line)).flatten());
            }
        }
        lines.insert(start);
        Some(lines.into_iter().collect())
    }
}

fn lines_of<'a>(program: &'a Program, block: &'a Block) -> impl Iterator<Item = Line> + 'a {
    let sites = block.statements.iter().map(|statement| statement.site);
    let is_silent = matches!(block.terminator, Terminator::Jump(_) | Terminator::Return(None))
        && !block.statements.is_empty();
    sites.chain((!is_silent).then_some(block.site)).map(|site| line_of(program, site))
}

/// A block depends on a branch that has one way that must reach it and one that need not (Ferrante, Ottenstein
/// and Warren 1987).
fn add_branches(program: &Program, function: FunctionId, needs: &mut Needs) {
    let body = body_of(program, function);
    let end = body.blocks.len() as u32;
    let mut backwards = vec![(end, end)];
    for (block, index) in body.blocks.iter().zip(0..) {
        let successors = block.terminator.successors();
        backwards.extend(
            successors
                .iter()
                .map(|target| (target.0, index))
                .chain(successors.is_empty().then_some((end, index))),
        );
        for line in lines_of(program, block) {
            needs.entry(line).or_default();
        }
    }
    // A loop that never ends gets a way out, so that every block has a last one after it.
    for nest in &body.loops {
        let blocks = &body.blocks[nest.header.index()..=nest.last.index()];
        let ends = blocks
            .iter()
            .flat_map(|block| block.terminator.successors())
            .any(|target| !nest.contains(target));
        backwards.extend((!ends).then_some((end, nest.header.0)));
    }
    let after = simple_fast(&DiGraph::<(), ()>::from_edges(backwards), NodeIndex::new(end as usize));
    for (index, branch) in
        body.blocks.iter().enumerate().filter(|(_, block)| block.terminator.successors().len() > 1)
    {
        let join = after.immediate_dominator(NodeIndex::new(index));
        for target in branch.terminator.successors() {
            let way = after
                .dominators(NodeIndex::new(target.index()))
                .into_iter()
                .flatten()
                .take_while(|&node| Some(node) != join);
            for line in way
                .filter_map(|node| body.blocks.get(node.index()))
                .flat_map(|block| lines_of(program, block))
            {
                needs.entry(line).or_default().insert(line_of(program, branch.site));
            }
        }
    }
}

/// The parts of a statement that runs over several lines need each other.
fn add_temporaries(program: &Program, function: FunctionId, needs: &mut Needs) {
    let (body, mut definitions) = (body_of(program, function), BTreeMap::<Reg, Vec<Line>>::new());
    for statement in body.blocks.iter().flat_map(|block| &block.statements) {
        if let Some(dst) = statement.inst.destination().filter(|&dst| !is_variable(program, function, dst)) {
            definitions.entry(dst).or_default().push(line_of(program, statement.site));
        }
    }
    let mut note = |operand, site| {
        let sources = if let Operand::Reg(reg) = operand { definitions.get(&reg) } else { None };
        needs.entry(line_of(program, site)).or_default().extend(sources.into_iter().flatten());
    };
    for block in &body.blocks {
        for statement in
            block.statements.iter().filter(|statement| !matches!(statement.inst, Inst::Read { .. }))
        {
            statement.inst.for_each_operand(|operand| note(operand, statement.site));
        }
        block.terminator.operand().into_iter().for_each(|operand| note(operand, block.site));
    }
}
