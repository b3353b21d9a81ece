//! A routine's control-flow graph, with the branches that generated tests take.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};
use symeval_ir::{Block, BlockId, Body, FunctionId, Inst, Program, Terminator};
use symeval_testgen::{GoalKind, Status, Suite};
use symeval_triage::Place;

use super::graph::{Edge, Node, draw};
use super::{Page, RoutineName, routine_name};

const MOST_BLOCKS: usize = 400;
const MOST_LINES: usize = 6;

#[derive(Serialize, Deserialize)]
pub struct Branch {
    pub(super) routine: RoutineName,
    pub(super) blocks: (u32, u32),
    pub(super) reach: Reach,
}

/// Among several entries, a branch takes the greatest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Reach {
    Infeasible,
    Unknown,
    Covered,
}

pub(super) type Coverage = BTreeMap<(u32, u32), Reach>;

pub fn branches(program: &Program, suite: &Suite) -> Vec<Branch> {
    let branches = suite.goals.iter().filter_map(|goal| {
        let GoalKind::Branch(from, to) = goal.kind else { return None };
        let reach = match goal.status {
            Status::Infeasible => Reach::Infeasible,
            Status::Unknown(_) => Reach::Unknown,
            Status::Covered => Reach::Covered,
        };
        Some(Branch { routine: routine_name(program, goal.function), blocks: (from.0, to.0), reach })
    });
    branches.collect()
}

impl Page<'_, '_> {
    pub(super) fn flow(&mut self, program: &Program, id: FunctionId, coverage: &Coverage) -> fmt::Result {
        let Some(body) = &program[id].body else { return Ok(()) };
        self.out.write_str("<h2>Control flow</h2>\n")?;
        if body.blocks.len() > MOST_BLOCKS {
            return writeln!(
                self.out,
                "<p>With {} blocks, the graph is too large to draw.</p>",
                body.blocks.len()
            );
        }
        self.out.write_str(
            "<p class=\"legend\"><span class=\"key proved\">a test takes this branch</span>\
             <span class=\"key unknown\">no test was found</span><span class=\"key infeasible\">no input takes it</span>\
             <span class=\"badge failed\">✗ has a fault</span></p>\n",
        )?;
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for (block, from) in body.blocks.iter().zip(0..) {
            let depth = body.loops.iter().filter(|nest| nest.contains(BlockId(from))).count();
            nodes.push(Node { depth, ..self.block(program, body, block) });
            for (to, label) in arms(&block.terminator) {
                let class = match coverage.get(&(from, to.0)) {
                    Some(Reach::Covered) => "proved",
                    Some(Reach::Unknown) => "unknown",
                    Some(Reach::Infeasible) => "infeasible",
                    None => "",
                };
                edges.push(Edge { from: from as usize, to: to.index(), label, class });
            }
        }
        draw(&mut self.out, &format!("The control flow of {}", program[id].name), &nodes, &edges, true)
    }

    fn block(&mut self, program: &Program, body: &Body, block: &Block) -> Node {
        // These are the front end's own, and carry the place of whatever came before them.
        let is_users = |inst: &Inst| match *inst {
            Inst::Begin(_) | Inst::End(_) => false,
            Inst::Move { dst, .. } => body.registers[dst.index()].variable.is_some(),
            _ => true,
        };
        let statements = block.statements.iter().filter(|statement| is_users(&statement.inst));
        let mut sites: Vec<_> = statements.map(|statement| program[statement.site]).collect();
        if sites.is_empty() || !matches!(block.terminator, Terminator::Jump(_)) {
            sites.push(program[block.site]);
        }
        let has_fault = self.faults.iter().any(|(check, _)| {
            let place = &check.place;
            sites.iter().any(|site| {
                (site.line, site.column) == (place.line, place.column)
                    && program[site.file].name == *place.file
            })
        });
        let mut places = Vec::new();
        for place in sites.iter().map(|site| (program[site.file].name.as_str(), site.line)) {
            places.extend((!places.contains(&place)).then_some(place));
        }
        let mut lines: Vec<String> =
            places.iter().map(|&(file, line)| format!("{line}  {}", self.code(file, line))).collect();
        // Each operand of `&&` and `||` has a block of its own.
        let (end, last) = (program[block.site], lines.len() - 1);
        let is_test = |other: &&Block| matches!(other.terminator, Terminator::Branch { .. });
        let tests = body.blocks.iter().filter(is_test).filter(|other| program[other.site].line == end.line);
        if is_test(&block) && tests.count() > 1 && end.length > 2 && places[last].1 == end.line {
            let place = Place::of(program, end);
            let line = self
                .excerpts
                .lines(&place.file)
                .get((end.line as usize).wrapping_sub(1))
                .map_or("", String::as_str);
            lines[last] = format!("{}  … {} …", end.line, &line[place.part_of(line)]);
        }
        if lines.len() > MOST_LINES {
            lines.splice(MOST_LINES - 3..lines.len() - 2, ["…".into()]);
        }
        lines[0].insert_str(0, if has_fault { "✗ " } else { "" });
        Node {
            lines,
            depth: 0,
            class: if has_fault { "failed" } else { "" },
            anchor: self.anchor(places[0].0, places[0].1),
        }
    }
}

#[deny(clippy::wildcard_enum_match_arm)]
fn arms(terminator: &Terminator) -> BTreeMap<BlockId, String> {
    const MOST_CASES: usize = 3;
    let mut arms: BTreeMap<BlockId, Vec<String>> = BTreeMap::new();
    let mut add = |to: BlockId, label: String| arms.entry(to).or_default().push(label);
    match *terminator {
        Terminator::Jump(to) => add(to, String::new()),
        // A front end may turn a test round, so "true" and "false" would mislead.
        Terminator::Branch { then, otherwise, .. } => {
            [then, otherwise].into_iter().for_each(|to| add(to, String::new()))
        }
        Terminator::Switch { ty, ref cases, default, .. } => {
            let bits = ty.bits(symeval_ir::Target::default());
            cases
                .iter()
                .for_each(|&(value, to)| add(to, symeval_term::word::signed(value.into(), bits).to_string()));
            add(default, "default".into());
        }
        Terminator::Return(_) | Terminator::Exit(_) | Terminator::Abort | Terminator::Unsupported(_) => {}
    }
    let label = |mut cases: Vec<String>| {
        cases.dedup();
        if cases.len() > MOST_CASES { cases[..MOST_CASES].join(", ") + ", …" } else { cases.join(", ") }
    };
    arms.into_iter().map(|(to, cases)| (to, label(cases))).collect()
}
