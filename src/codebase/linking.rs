//! Reads each file by itself, and then links the programs. A file that stands in the way is left out.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashSet;
use symeval_front_c::Reader;
use symeval_front_fortran::form_of;
use symeval_ir::{Diagnostic, Outline, Program, Site};
use symeval_triage::Unread;

use super::plan::{File, Group, plan, replaced};
use super::text::shown;
use crate::limits::large_stack;
use crate::project::link;
use crate::{Error, Sources};

pub(super) struct Linked {
    pub sources: Sources,
    pub program: Program,
    pub group: Group,
}

/// `sources` has every file. Those that cannot be used go to `unread`.
pub(super) fn link_all(sources: &Sources, unread: &mut Vec<Unread>) -> Result<Vec<Linked>, Error> {
    let reader = Reader::default();
    let mut files = Vec::new();
    for (path, outline) in sources.files.iter().zip(outlines(sources, &reader)) {
        let is_stub = sources.extra.request.stubs.contains(path);
        match outline {
            Ok(outline) => files.push(File { path: path.clone(), outline, is_stub }),
            Err(failure) if is_stub || failure.is_in_a_clause() => return Err(failure.error()),
            Err(failure) => unread.push(failure.of(path)),
        }
    }
    let mut done: BTreeMap<Vec<PathBuf>, Linked> = BTreeMap::new();
    'planning: loop {
        drop_orphans(&mut files, unread);
        let groups = plan(&files);
        let order: Vec<Vec<PathBuf>> = groups.iter().map(|group| group.files.clone()).collect();
        done.retain(|files, _| order.contains(files));
        for group in groups.into_iter().filter(|group| !done.contains_key(&group.files)).collect::<Vec<_>>() {
            let mut own = Sources { files: group.files.clone(), ..sources.clone() };
            let request = &mut own.extra.request;
            request.flags.retain(|file, _| group.files.contains(file));
            (request.every_routine, request.replaced) =
                (!group.is_program, replaced(&files).map(String::from).collect());
            match attempt(&own, |program| link(program, &own, &reader)) {
                Ok((program, ())) => {
                    drop(done.insert(group.files.clone(), Linked { sources: own, program, group }))
                }
                Err(failure) => {
                    let culprit = failure.culprit(&own, &reader).ok_or_else(|| failure.error())?;
                    unread.push(failure.of(&culprit));
                    files.retain(|file| file.path != culprit);
                    continue 'planning;
                }
            }
        }
        return Ok(order.iter().filter_map(|files| done.remove(files)).collect());
    }
}

fn outlines(sources: &Sources, reader: &Reader) -> Vec<Result<Outline, Box<Failure>>> {
    let (request, next) = (sources.request(), AtomicUsize::new(0));
    let outline = |file: &Path| {
        let read = |program: &mut Program| match form_of(file) {
            Some(_) => symeval_front_fortran::outline(program, file, &request, &sources.fortran),
            None => reader.outline(program, file, &request),
        };
        attempt(sources, read).map(|(_, outline)| outline)
    };
    let work = || {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        turns.map_while(|index| Some((index, outline(sources.files.get(index)?)))).collect::<Vec<_>>()
    };
    let mut outlines: Vec<_> = std::thread::scope(|scope| {
        let start = |_| large_stack().spawn_scoped(scope, work).expect("the system can start a thread");
        let threads: Vec<_> =
            (0..std::thread::available_parallelism().map_or(1, usize::from)).map(start).collect();
        threads.into_iter().flat_map(|thread| thread.join().expect("`attempt` catches panics")).collect()
    });
    outlines.sort_by_key(|(index, _)| *index);
    outlines.into_iter().map(|(_, outline)| outline).collect()
}

/// Leaves out the users of missing modules all at once, which is much quicker than one at each attempt.
fn drop_orphans(files: &mut Vec<File>, unread: &mut Vec<Unread>) {
    loop {
        let defined: FxHashSet<String> = files.iter().flat_map(|file| file.outline.defines.clone()).collect();
        let before = files.len();
        files.retain(|file| {
            let missing = file.outline.modules.iter().find(|name| !defined.contains(&format!("{name}_")));
            let missing = missing.filter(|_| !file.is_stub);
            let reason = |name| format!("it uses the module `{name}`, which no readable file defines");
            unread.extend(missing.map(|name| Unread::whole(&file.path, reason(name))));
            missing.is_none()
        });
        if files.len() == before {
            return;
        }
    }
}

struct Failure {
    /// Has only the files.
    program: Program,
    diagnostic: Diagnostic,
}

fn attempt<T>(
    sources: &Sources,
    work: impl FnOnce(&mut Program) -> Result<T, Diagnostic>,
) -> Result<(Program, T), Box<Failure>> {
    let mut program = Program::new(sources.data_model);
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(&mut program)));
    name_files_alike(&mut program);
    match result.unwrap_or_else(|_| Err(Diagnostic::new("an internal error stopped the reader"))) {
        Ok(value) => Ok((program, value)),
        Err(diagnostic) => {
            Err(Failure { program: Program { files: program.files, ..Program::default() }, diagnostic }
                .into())
        }
    }
}

/// A header gets one name, however each file came to include it.
pub(crate) fn name_files_alike(program: &mut Program) {
    for file in &mut program.files {
        if let Some(path) = &file.path {
            file.name = shown(path).display().to_string();
        }
    }
}

impl Failure {
    fn error(&self) -> Error {
        Error::new(&self.program, &self.diagnostic)
    }

    fn of(&self, file: &Path) -> Unread {
        Unread::new(file, &self.program, &self.diagnostic)
    }

    fn file(&self) -> Option<&str> {
        self.diagnostic.site.map(|Site { file, .. }| self.program[file].name.as_str())
    }

    fn is_in_a_clause(&self) -> bool {
        self.file() == Some("<command line>")
    }

    /// The file to do without. A stub is the user's own word on the matter, so it is never left out.
    fn culprit(&self, sources: &Sources, reader: &Reader) -> Option<PathBuf> {
        let fails_alike = |files: &[PathBuf]| {
            let part = Sources { files: files.into(), ..sources.clone() };
            let outcome = attempt(&part, |program| link(program, &part, reader));
            outcome.is_err_and(|failure| failure.diagnostic.message == self.diagnostic.message)
        };
        let files = &sources.files;
        let named = files.iter().find(|file| Some(&*file.to_string_lossy()) == self.file());
        // The error may lie in an included file: find the first file with which it appears.
        let first = || {
            files.get(
                (1..files.len()).collect::<Vec<_>>().partition_point(|&count| !fails_alike(&files[..count])),
            )
        };
        let culprit = if self.is_in_a_clause() { None } else { named.or_else(first) };
        culprit.filter(|file| !sources.extra.request.stubs.contains(file)).cloned()
    }
}
