//! Digests of a routine and all that it uses, which stay the same when other code changes or lines move.
//!
//! Routines, data and types are the nodes of a graph. A node's digest is that of its printed form, in which
//! other nodes and lines have relative names.

use std::fmt::{self, Write};
use std::rc::Rc;

use hmac_sha256::Hash;
use rustc_hash::FxHashMap;
use symeval_ir::{FunctionId, Inst, Item, Names, Operand, Program, Site, SiteId, Terminator};
use symeval_triage::Place;

use super::examined::Spot;
use crate::files::hex;

struct Node {
    digest: [u8; 32],
    /// In order of first mention.
    mentions: Vec<Item>,
    sites: Vec<Site>,
    /// Positions in `sites`, sorted by site.
    sorted: Vec<u32>,
    /// It may call any routine whose address is taken.
    calls_back: bool,
}

pub(crate) struct Fingerprints<'p> {
    program: &'p Program,
    nodes: FxHashMap<Item, Rc<Node>>,
}

/// An entry and all that it uses. Its sites have numbers that depend only on `code`.
pub(crate) struct Closure {
    pub code: String,
    /// A digest of the lines on which its routines start.
    pub layout: String,
    pub calls_back: bool,
    /// Each with the number of its first site.
    routines: Vec<(FunctionId, u64, Rc<Node>)>,
    positions: FxHashMap<FunctionId, usize>,
}

impl<'p> Fingerprints<'p> {
    pub fn new(program: &'p Program) -> Fingerprints<'p> {
        Fingerprints { program, nodes: FxHashMap::default() }
    }

    pub fn closure(&mut self, entry: FunctionId) -> Closure {
        self.walk(entry, &[])
    }

    /// The same, with every routine that a pointer may lead to.
    pub fn closure_with_callbacks(&mut self, entry: FunctionId) -> Closure {
        self.walk(entry, &by_name(self.program, symeval_flow::of(self.program).address_taken()))
    }

    fn walk(&mut self, entry: FunctionId, more: &[Item]) -> Closure {
        let (program, is_main) = (self.program, self.program.main == Some(entry));
        let (mut code, mut layout) = (Hash::new(), Hash::new());
        let constructors = program.constructors.iter().filter(|_| is_main);
        code.update(format!(
            "{:?} {is_main} {} {}",
            program.target,
            program.has_ordinary_volatiles(entry),
            constructors.clone().count()
        ));
        let mut order = Numbering::default();
        for id in
            [&entry].into_iter().chain(constructors).map(|&id| Item::Function(id)).chain(more.iter().copied())
        {
            code.update(order.number(id).to_le_bytes());
        }
        let (mut routines, mut next, mut sites, mut calls_back) = (Vec::new(), 0, 0, false);
        while let Some(&id) = order.items.get(next) {
            let node = self.node(id);
            code.update(node.digest);
            node.mentions.iter().for_each(|&id| code.update(order.number(id).to_le_bytes()));
            if let Item::Function(function) = id {
                layout.update(program[program[function].site].line.to_le_bytes());
                routines.push((function, sites, node.clone()));
            }
            (next, sites, calls_back) =
                (next + 1, sites + node.sites.len() as u64, calls_back || node.calls_back);
        }
        let positions = routines.iter().zip(0..).map(|(routine, at)| (routine.0, at)).collect();
        Closure {
            code: hex(code.finalize()),
            layout: hex(layout.finalize()),
            calls_back,
            routines,
            positions,
        }
    }

    fn node(&mut self, id: Item) -> Rc<Node> {
        self.nodes.entry(id).or_insert_with(|| Rc::new(Node::read(self.program, id))).clone()
    }
}

/// In an order that other code does not change.
fn by_name(program: &Program, routines: &[FunctionId]) -> Vec<Item> {
    let mut routines = routines.to_vec();
    routines.sort_by_key(|&id| (&program[id].name, id));
    routines.into_iter().map(Item::Function).collect()
}

/// Names what a node mentions by the order of first mention.
struct Relative<'p> {
    program: &'p Program,
    mentions: Numbering<Item>,
    sites: Numbering<Site>,
}

impl Names for Relative<'_> {
    fn item(&mut self, item: Item, out: &mut dyn Write) -> fmt::Result {
        write!(out, "#{}", self.mentions.number(item))
    }

    fn site(&mut self, site: SiteId, out: &mut dyn Write) -> fmt::Result {
        write!(out, "@{}", self.sites.number(self.program[site]))
    }
}

impl Node {
    fn read(program: &Program, id: Item) -> Node {
        let routine = if let Item::Function(function) = id { Some(function) } else { None };
        let home = routine.map(|function| program[program[function].site]);
        let mut text = home.map_or(String::new(), |home| program[home.file].name.clone());
        let mut names = Relative { program, mentions: Numbering::default(), sites: Numbering::default() };
        let _ = program.print(id, &mut names, &mut text);
        let mut calls_back = false;
        if let Some(function) = routine {
            // Where a pointer leads depends on the rest of the program.
            for inst in program[function].instructions() {
                if let Inst::Call(call) = inst
                    && !matches!(call.callee, Operand::Function(_))
                {
                    calls_back = true;
                    text += "\ncalls";
                    for callee in by_name(program, symeval_flow::of(program).callees(function, call)) {
                        let _ = names.item(callee, &mut text);
                    }
                }
            }
            let mut blocks = program[function].blocks().iter();
            calls_back |= blocks.any(|block| matches!(block.terminator, Terminator::Unsupported(_)));
        }
        let sites = names.sites.items;
        for site in &sites {
            let _ = match home.filter(|home| home.file == site.file) {
                Some(home) => write!(text, "\n{}", i64::from(site.line) - i64::from(home.line)),
                None => write!(text, "\n{:?} {}", program[site.file].name, site.line),
            };
            let _ = write!(text, ":{}:{}", site.column, site.length);
        }
        let mut sorted: Vec<u32> = (0..sites.len() as u32).collect();
        sorted.sort_unstable_by_key(|&at| sites[at as usize]);
        Node {
            digest: Hash::hash(text.as_bytes()),
            mentions: names.mentions.items,
            sites,
            sorted,
            calls_back,
        }
    }

    fn position(&self, site: Site) -> Option<u64> {
        let at = self.sorted.binary_search_by_key(&site, |&at| self.sites[at as usize]).ok()?;
        Some(self.sorted[at].into())
    }
}

impl Closure {
    /// The routine is only a hint.
    pub(super) fn number(&self, (function, site): Spot) -> Option<u64> {
        let hinted = self.positions.get(&function).map(|&at| &self.routines[at]);
        hinted
            .into_iter()
            .chain(&self.routines)
            .find_map(|(_, first, node)| Some(first + node.position(site)?))
    }

    pub(super) fn find(&self, program: &Program, place: &Place) -> Option<u64> {
        let is_there = |site: &Site| {
            (site.line, site.column) == (place.line, place.column) && program[site.file].name == *place.file
        };
        self.routines
            .iter()
            .find_map(|(_, first, node)| Some(first + node.sites.iter().position(is_there)? as u64))
    }

    pub(super) fn spot(&self, number: u64) -> Option<Spot> {
        let after = self.routines.partition_point(|routine| routine.1 <= number);
        let (function, first, node) = self.routines.get(after.checked_sub(1)?)?;
        Some((*function, *node.sites.get((number - first) as usize)?))
    }
}

/// Numbers things in order of first appearance.
struct Numbering<T> {
    items: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Numbering<T> {
        Numbering { items: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Copy + Eq + std::hash::Hash> Numbering<T> {
    fn number(&mut self, item: T) -> u32 {
        *self.numbers.entry(item).or_insert_with(|| {
            self.items.push(item);
            self.items.len() as u32 - 1
        })
    }
}
