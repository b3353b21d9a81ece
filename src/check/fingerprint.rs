//! Digests of a routine and all that it uses, which stay the same when other code changes or lines move.
//!
//! Routines, data and types are the nodes of a graph. A node is read from its `Debug` form, so a field that
//! the IR gains is covered with no change here. Ids and lines in that form are replaced by relative ones.

use std::fmt::Write;
use std::rc::Rc;

use hmac_sha256::Hash;
use rustc_hash::FxHashMap;
use symeval_ir::{FunctionId, GlobalId, Inst, Operand, Program, Site, SiteId, Terminator, TypeId};

use symeval_report::Place;

use super::examined::Spot;
use crate::files::hex;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Id {
    Function(FunctionId),
    Global(GlobalId),
    Type(TypeId),
}

#[derive(Default)]
struct Node {
    digest: [u8; 32],
    /// In order of first mention.
    mentions: Vec<Id>,
    sites: Vec<Site>,
    /// Positions in `sites`, sorted by site.
    sorted: Vec<u32>,
    /// The routines whose address it takes.
    addresses: Vec<FunctionId>,
    /// It may call any routine whose address is taken.
    calls_back: bool,
}

pub(crate) struct Fingerprints<'p> {
    program: &'p Program,
    nodes: FxHashMap<Id, Rc<Node>>,
    address_taken: Option<Vec<Id>>,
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
        Fingerprints { program, nodes: FxHashMap::default(), address_taken: None }
    }

    pub fn closure(&mut self, entry: FunctionId) -> Closure {
        self.walk(entry, &[])
    }

    /// The same, with every routine that a pointer may lead to.
    pub fn closure_with_callbacks(&mut self, entry: FunctionId) -> Closure {
        let taken = self.address_taken.take().unwrap_or_else(|| {
            let globals = (0..self.program.globals.len() as u32).map(|index| Id::Global(GlobalId(index)));
            let all: Vec<Id> = self.program.function_ids().map(Id::Function).chain(globals).collect();
            let mut taken: Vec<FunctionId> =
                all.into_iter().flat_map(|id| self.node(id).addresses.clone()).collect();
            taken.sort_by_key(|&id| (&self.program[id].name, id));
            taken.dedup();
            taken.into_iter().map(Id::Function).collect()
        });
        let closure = self.walk(entry, &taken);
        self.address_taken = Some(taken);
        closure
    }

    fn walk(&mut self, entry: FunctionId, more: &[Id]) -> Closure {
        let (program, is_main) = (self.program, self.program.main == Some(entry));
        let (mut code, mut layout) = (Hash::new(), Hash::new());
        let constructors = program.constructors.iter().filter(|_| is_main);
        code.update(format!("{:?} {is_main} {}", program.target, constructors.clone().count()));
        let mut order = Numbering::default();
        for id in
            [&entry].into_iter().chain(constructors).map(|&id| Id::Function(id)).chain(more.iter().copied())
        {
            code.update(order.number(id).to_le_bytes());
        }
        let (mut routines, mut next, mut sites, mut calls_back) = (Vec::new(), 0, 0, false);
        while let Some(&id) = order.items.get(next) {
            let node = self.node(id);
            code.update(node.digest);
            node.mentions.iter().for_each(|&id| code.update(order.number(id).to_le_bytes()));
            if let Id::Function(function) = id {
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

    fn node(&mut self, id: Id) -> Rc<Node> {
        self.nodes.entry(id).or_insert_with(|| Rc::new(Node::read(self.program, id))).clone()
    }
}

impl Node {
    fn read(program: &Program, id: Id) -> Node {
        let (text, home) = match id {
            Id::Function(function) => {
                (format!("{:?}", program[function]), Some(program[program[function].site]))
            }
            Id::Global(global) => (format!("{:?}", program[global]), None),
            Id::Type(ty) => (format!("{:?}", program[ty]), None),
        };
        let mut plain = home.map_or(String::new(), |home| program[home.file].name.clone());
        let (mut mentions, mut sites, mut rest) = (Numbering::default(), Numbering::default(), text.as_str());
        while let Some((before, after)) = rest.split_once("Id(") {
            let digits = after.bytes().take_while(u8::is_ascii_digit).count();
            // The user's own text may look like an id, so each is checked against its table.
            let index = |kind: &str, count: usize| {
                after[..digits]
                    .parse::<u32>()
                    .ok()
                    .filter(|&index| before.ends_with(kind) && (index as usize) < count)
            };
            let mentioned = (index("Function", program.functions.len())
                .map(|index| Id::Function(FunctionId(index))))
            .or_else(|| index("Global", program.globals.len()).map(|index| Id::Global(GlobalId(index))))
            .or_else(|| index("Type", program.types.len()).map(|index| Id::Type(TypeId(index))));
            plain += before;
            let _ = match (mentioned, index("Site", program.sites.len())) {
                (Some(id), _) => write!(plain, "#{}", mentions.number(id)),
                (_, Some(index)) => write!(plain, "@{}", sites.number(program[SiteId(index)])),
                _ => write!(plain, "Id({}", &after[..digits]),
            };
            rest = &after[digits..];
        }
        plain += rest;
        for site in &sites.items {
            let _ = match home.filter(|home| home.file == site.file) {
                Some(home) => write!(plain, "\n{}", i64::from(site.line) - i64::from(home.line)),
                None => write!(plain, "\n{:?} {}", program[site.file].name, site.line),
            };
            let _ = write!(plain, ":{}:{}", site.column, site.length);
        }
        let mut sorted: Vec<u32> = (0..sites.items.len() as u32).collect();
        sorted.sort_unstable_by_key(|&at| sites.items[at as usize]);
        let mut node = Node {
            digest: Hash::hash(plain.as_bytes()),
            mentions: mentions.items,
            sites: sites.items,
            sorted,
            ..Node::default()
        };
        node.find_addresses(program, id);
        node
    }

    fn find_addresses(&mut self, program: &Program, id: Id) {
        let Id::Function(function) = id else {
            let routines = self
                .mentions
                .iter()
                .filter_map(|id| if let Id::Function(id) = id { Some(*id) } else { None });
            let owner = if let Id::Global(global) = id { program[global].owner } else { None };
            return self.addresses.extend(routines.filter(|&routine| Some(routine) != owner));
        };
        let mut note = |operand| {
            self.addresses.extend(if let Operand::Function(id) = operand { Some(id) } else { None })
        };
        for block in program[function].body.iter().flat_map(|body| &body.blocks) {
            for statement in &block.statements {
                match &statement.inst {
                    Inst::Call(call) => {
                        self.calls_back |= !matches!(call.callee, Operand::Function(_));
                        call.arguments.iter().for_each(|&(argument, _)| note(argument));
                    }
                    inst => inst.for_each_operand(&mut note),
                }
            }
            block.terminator.operand().into_iter().for_each(&mut note);
            self.calls_back |= matches!(block.terminator, Terminator::Unsupported(_));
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
