//! How a folder of generated programs finds and compiles the user's files.
//!
//! The user's paths and macros go only into the compiler's response files, never into a Makefile.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use symeval_ir::{
    Address, DataModel, FunctionId, GlobalId, Initialiser, Language, Operand, Origin, Program, Request,
};

pub struct Build<'a> {
    pub(super) program: &'a Program,
    pub(super) units: Vec<Unit>,
    request: Request,
    /// Options that tell gfortran how to read the files.
    fortran_options: Vec<String>,
    folder: PathBuf,
}

/// One source file.
pub(super) struct Unit {
    path: PathBuf,
    pub language: Language,
    /// Letters, digits and underscores, and no other unit's.
    pub stem: String,
    file: Option<usize>,
    /// The globals that its own routines use by name.
    globals: BTreeSet<GlobalId>,
}

impl<'a> Build<'a> {
    /// For programs that will lie in `folder`.
    pub fn new(
        program: &'a Program,
        mut sources: Vec<(PathBuf, Language)>,
        request: Request,
        fortran_options: Vec<String>,
        folder: &Path,
    ) -> Build<'a> {
        let files: Vec<_> = program.files.iter().map(|file| file.path.as_deref().map(resolve)).collect();
        let mut stems = BTreeSet::new();
        sources.sort_by_cached_key(|source| program.exports.order.iter().position(|file| *file == source.0));
        let units = sources.into_iter().map(|(path, language)| {
            let stem = unique(
                &identifier(&path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase()),
                &mut stems,
            );
            let resolved = Some(resolve(&path));
            Unit {
                file: files.iter().position(|file| *file == resolved),
                path,
                language,
                stem,
                globals: BTreeSet::new(),
            }
        });
        let mut build =
            Build { program, units: units.collect(), request, fortran_options, folder: resolve(folder) };
        for id in program.function_ids().filter(|&id| program[id].origin == Origin::User) {
            let home = build.home(id);
            let mut note = |operand| match operand {
                Operand::Global(global) if program[global].owner.is_none() => {
                    build.units[home].globals.extend([global])
                }
                _ => {}
            };
            for block in program[id].body.iter().flat_map(|body| &body.blocks) {
                block.statements.iter().for_each(|statement| statement.inst.for_each_operand(&mut note));
                block.terminator.operand().into_iter().for_each(&mut note);
            }
        }
        build
    }

    /// The same, for a folder inside this one.
    pub(super) fn inside(self, name: &str) -> Build<'a> {
        Build { folder: self.folder.join(name), ..self }
    }

    /// The unit that defines a routine. An included file is numbered after the unit that first included it.
    pub(super) fn home(&self, function: FunctionId) -> usize {
        let (function, units) = (&self.program[function], self.units.iter().enumerate());
        let file = Some(self.program[function.site].file.index());
        let own = units.filter(|(_, unit)| unit.language == function.language);
        own.max_by_key(|(_, unit)| unit.file.filter(|_| unit.file <= file)).map_or(0, |(index, _)| index)
    }

    /// Whether a test of this routine can name a global.
    pub(super) fn can_name(&self, entry: FunctionId, id: GlobalId) -> bool {
        let global = &self.program[id];
        match self.program[entry].language {
            Language::Fortran => super::fortran_types::can_set(self.program, id),
            Language::C => {
                global.origin == Origin::User
                    && global.name == identifier(&global.name)
                    && self.units[self.home(entry)].globals.contains(&id)
            }
        }
    }

    /// The globals that tests of a routine leave as they start: those that they cannot name, and those that
    /// start by pointing somewhere, such as a table of handlers.
    pub fn initialised(&self, entry: FunctionId) -> BTreeSet<GlobalId> {
        let points = |initialiser: &Initialiser| {
            matches!(
                initialiser,
                Initialiser::Pointer { target: Address::Function(_) | Address::Global(_), .. }
            )
        };
        let globals = self
            .program
            .globals
            .iter()
            .zip((0..).map(GlobalId))
            .filter(|(global, _)| global.origin == Origin::User);
        let kept = globals.filter(|&(global, id)| {
            !self.can_name(entry, id) || global.initialisers.iter().flatten().any(points)
        });
        kept.map(|(_, id)| id).collect()
    }

    pub(super) fn model_flag(&self) -> &'static str {
        if self.program.target.model == DataModel::Ilp32 { "-m32" } else { "" }
    }

    /// The response file that compiles a unit, and any header that this names.
    ///
    /// A C unit is included ahead of the file that is compiled, which puts its static names in reach.
    pub(super) fn files_for(&self, unit: &Unit) -> Vec<(String, Vec<u8>)> {
        let (mut words, mut files): (Vec<Vec<u8>>, _) = (Vec::new(), Vec::new());
        if let Some(missing) = self.program.exports.prototypes.get(&unit.path).filter(|all| !all.is_empty()) {
            let name = format!("{}.undeclared.h", unit.stem);
            let heading = "/* The source calls these without declaring them. */";
            words.extend(["-include".into(), name.as_str().into()]);
            files.push((name, format!("{heading}\n{}\n", missing.join("\n")).into()));
        }
        words.extend(
            self.request.include_folders.iter().flat_map(|folder| [b"-I".into(), self.relative(folder)]),
        );
        words.extend(self.request.flags_of(&unit.path).iter().map(|flag| flag.as_str().into()));
        words.extend(self.request.defines.iter().map(|define| format!("-D{define}").into()));
        match unit.language {
            Language::C => words.extend(["-include", "stubs.h", "-include"].map(Vec::from)),
            Language::Fortran => {
                words.extend(self.fortran_options.iter().map(|option| option.as_str().into()))
            }
        }
        words.push(self.relative(&unit.path));
        files.push((format!("{}.flags", unit.stem), response_file(&words)));
        files
    }

    /// From the folder, so that both can move together.
    fn relative(&self, path: &Path) -> Vec<u8> {
        // A linked file keeps its own place, since that is where its includes are looked for.
        let path = match (path.parent(), path.file_name()) {
            (Some(parent), Some(name)) => resolve(&Path::new(".").join(parent)).join(name),
            _ => resolve(path),
        };
        let shared =
            self.folder.components().zip(path.components()).take_while(|pair| pair.0 == pair.1).count();
        let up = self.folder.components().skip(shared).map(|_| Component::ParentDir);
        let relative: PathBuf =
            [Component::CurDir].into_iter().chain(up).chain(path.components().skip(shared)).collect();
        if shared > 1 { relative } else { path }.into_os_string().into_encoded_bytes()
    }

    pub(super) fn source(&self, unit: usize) -> &Path {
        &self.units[unit].path
    }
}

/// Absolute and without links, as far as it exists.
fn resolve(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_else(|_| path.into()).components() {
        if component == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(component);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    resolved
}

/// One word a line. A backslash makes the next byte literal.
fn response_file(words: &[Vec<u8>]) -> Vec<u8> {
    let mut text = Vec::new();
    for word in words {
        for &byte in word {
            text.extend((byte.is_ascii_whitespace() || b"\\'\"\x0b".contains(&byte)).then_some(b'\\'));
            text.push(byte);
        }
        text.push(b'\n');
    }
    text
}

/// A name that is safe in a program, a Makefile and a file system.
pub(super) fn identifier(text: &str) -> String {
    let words: Vec<&str> = text
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .collect();
    let name = words.join("_");
    if name.starts_with(|c: char| !c.is_ascii_digit()) { name } else { format!("n{name}") }
}

pub(super) fn unique(name: &str, taken: &mut BTreeSet<String>) -> String {
    let mut candidates = [name.to_string()].into_iter().chain((2..).map(|number| format!("{name}_{number}")));
    candidates.find(|candidate| taken.insert(candidate.clone())).expect("there is always another number")
}
