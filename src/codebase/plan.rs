//! Sorts the files of a codebase into programs that can be linked.
//!
//! The first program is the library: every file that has no main program and clashes with no earlier file.
//! It takes the main program too, if there is only one. Each other file starts a program of its own, and gets
//! the files that it needs as it would from a static library.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::Outline;

use super::text::nearness;

pub(super) struct File {
    pub path: PathBuf,
    pub outline: Outline,
    pub is_stub: bool,
}

pub(super) struct Group {
    pub files: Vec<PathBuf>,
    /// Only its main program is an entry.
    pub is_program: bool,
    /// The choices between definitions that its results rest on.
    pub notes: BTreeSet<String>,
}

struct Planner<'a> {
    files: &'a [File],
    replaced: FxHashSet<&'a str>,
    /// The files with no main program that have each symbol, with strong definitions first.
    providers: FxHashMap<&'a str, Vec<(usize, bool)>>,
}

#[derive(Default)]
struct Members<'a> {
    files: Vec<usize>,
    has: FxHashSet<usize>,
    defined: FxHashMap<&'a str, usize>,
}

/// `files` are in order of preference.
pub(super) fn plan(files: &[File]) -> Vec<Group> {
    let mut planner = Planner { files, replaced: replaced(files).collect(), providers: FxHashMap::default() };
    for (index, file) in files.iter().enumerate().filter(|(_, file)| !file.outline.is_main) {
        let strong = planner.definitions(index).map(|name| (name, true));
        for (name, is_strong) in
            strong.chain(file.outline.offers.iter().map(|name| (&**name, false))).collect::<Vec<_>>()
        {
            planner.providers.entry(name).or_default().push((index, is_strong));
        }
    }
    let stubs: Vec<usize> = (0..files.len()).filter(|&index| files[index].is_stub).collect();
    let (mains, others): (Vec<usize>, Vec<usize>) =
        (0..files.len()).partition(|&index| files[index].outline.is_main);
    let mut library = Members::default();
    for &index in stubs.iter().chain(&others).chain(mains.iter().filter(|_| mains.len() == 1)) {
        planner.admit(&mut library, index);
    }
    let mut groups = vec![planner.group(&library, false)];
    for start in others.into_iter().chain(mains).filter(|index| !library.has.contains(index)) {
        let mut members = Members::default();
        stubs.iter().chain([&start]).for_each(|&index| planner.admit(&mut members, index));
        planner.add_needed(&mut members);
        groups.push(planner.group(&members, files[start].outline.is_main));
    }
    groups.retain(|group| !group.files.is_empty());
    groups
}

/// The symbols that stubs define.
pub(super) fn replaced(files: &[File]) -> impl Iterator<Item = &str> {
    files.iter().filter(|file| file.is_stub).flat_map(|file| &file.outline.defines).map(String::as_str)
}

impl<'a> Planner<'a> {
    fn definitions(&self, index: usize) -> impl Iterator<Item = &'a str> {
        let file = &self.files[index];
        file.outline
            .defines
            .iter()
            .map(String::as_str)
            .filter(|name| file.is_stub || !self.replaced.contains(name))
    }

    /// Adds a file unless it defines something a second time.
    fn admit(&self, members: &mut Members<'a>, index: usize) {
        if !self.definitions(index).any(|name| members.defined.contains_key(name))
            && members.has.insert(index)
        {
            members.defined.extend(self.definitions(index).map(|name| (name, index)));
            members.files.push(index);
        }
    }

    fn add_needed(&self, members: &mut Members<'a>) {
        let mut next = 0;
        while let Some(user) = members.files.get(next).map(|&index| &self.files[index]) {
            for name in &user.outline.uses {
                let mut providers = self.providers.get(name.as_str()).cloned().unwrap_or_default();
                providers.sort_by_key(|&(index, is_strong)| {
                    Reverse((
                        is_strong,
                        nearness(&self.files[index].path, &user.path),
                        members.has.contains(&index),
                    ))
                });
                for (index, _) in providers {
                    if !members.defined.contains_key(name.as_str()) {
                        self.admit(members, index);
                    }
                    if members.has.contains(&index) {
                        break;
                    }
                }
            }
            next += 1;
        }
    }

    fn group(&self, members: &Members, is_program: bool) -> Group {
        let mut notes = BTreeSet::new();
        for &user in &members.files {
            for name in &self.files[user].outline.uses {
                let rivals =
                    self.providers.get(name.as_str()).into_iter().flatten().filter(|provider| provider.1);
                if let Some(&chosen) = members.defined.get(name.as_str())
                    && chosen != user
                    && rivals.count() > 1
                {
                    let file = &self.files[chosen].path;
                    let is_fortran = symeval_front_fortran::form_of(file).is_some();
                    let name = name.strip_suffix('_').filter(|_| is_fortran).unwrap_or(name);
                    notes.insert(format!(
                        "of the definitions of `{name}`, that in {} is used",
                        file.display()
                    ));
                }
            }
        }
        let mut files = members.files.clone();
        files.sort_unstable();
        Group {
            files: files.into_iter().map(|index| self.files[index].path.clone()).collect(),
            is_program,
            notes,
        }
    }
}
