//! Finds the dependences and the parallel loops of each entry routine.

use std::str::FromStr;
use std::sync::Arc;

use symeval_deps::{Place, Settings, analyse};
use symeval_ir::{Diagnostic, FileId, FunctionId, Program};
use symeval_report::{DepsView, RoutineDeps};

use crate::{Error, Limits, Project};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DepsOptions {
    /// Also show scalars and impossible pairs in the text, and scalars in the graph. JSON always has them.
    pub all: bool,
    /// Also show in the text what a whole-array analysis gets wrong.
    pub compare: bool,
    /// The backward slice from this line and variable.
    pub slice: Option<(SourceLine, String)>,
    /// The constraints of the pairs from one line to another.
    pub explain: Option<(SourceLine, SourceLine)>,
    pub limits: Limits,
}

/// A line as `LINE` or `FILE:LINE`.
#[derive(Clone, Debug)]
pub struct SourceLine {
    file: Option<String>,
    number: u32,
}

impl FromStr for SourceLine {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<SourceLine, &'static str> {
        let (file, number) =
            text.rsplit_once(':').map_or((None, text), |(file, number)| (Some(file.into()), number));
        let number = number.trim().parse().ok().filter(|&number| number > 0);
        number.map(|number| SourceLine { file, number }).ok_or("expected a line, as in `12` or `sort.c:12`")
    }
}

pub struct DepsReport {
    program: Arc<Program>,
    routines: Vec<RoutineDeps>,
    view: DepsView,
}

impl Project {
    /// `progress` gets the name of a routine that is under way, its number, and how many there are.
    pub fn deps(
        &self,
        options: &DepsOptions,
        mut progress: impl FnMut(&str, usize, usize),
    ) -> Result<DepsReport, Error> {
        let mut settings = Settings::default();
        if let Some((line, name)) = &options.slice {
            settings.slice = Some((self.find_line(line)?, name.clone()));
        }
        if let Some((from, to)) = &options.explain {
            settings.explain = Some((self.find_line(from)?, self.find_line(to)?));
        }
        let progress = |name: &str, number| progress(name, number, self.entries.len());
        let routines = self.deps_of(&self.entries, settings, &options.limits, progress);
        let routines = routines.into_iter().collect::<Result<Vec<_>, _>>()?;
        if let Some((line, name)) =
            options.slice.as_ref().filter(|_| !routines.iter().any(RoutineDeps::has_slice))
        {
            return Err(refuse(format!(
                "no entry routine both runs line {} and uses a variable `{name}`",
                line.number
            )));
        }
        if let Some((from, to)) =
            options.explain.as_ref().filter(|_| !routines.iter().any(RoutineDeps::has_constraints))
        {
            return Err(refuse(format!(
                "no path leads from an access at line {} to a conflicting one at line {}",
                from.number, to.number
            )));
        }
        Ok(DepsReport {
            program: self.program.clone(),
            routines,
            view: DepsView { all: options.all, compare: options.compare },
        })
    }

    pub(crate) fn deps_of(
        &self,
        entries: &[FunctionId],
        settings: Settings,
        limits: &Limits,
        progress: impl FnMut(&str, usize),
    ) -> Vec<Result<RoutineDeps, Error>> {
        let results = self.for_each(entries, limits, progress, move |_, mut session| {
            let analysis = analyse(&mut session, &settings)?;
            Ok(RoutineDeps::new(&mut session.machine, analysis))
        });
        let report = |(&entry, result)| {
            self.or_unfinished(entry, result, |reason| RoutineDeps::unfinished(entry, reason))
        };
        entries.iter().zip(results).map(report).collect()
    }

    fn find_line(&self, line: &SourceLine) -> Result<Place, Error> {
        let find = |name: &String| {
            let position =
                self.program.files.iter().position(|file| std::path::Path::new(&file.name).ends_with(name));
            position
                .map(|index| FileId(index as u32))
                .ok_or_else(|| refuse(format!("`{name}` is not among the source files")))
        };
        Ok(Place { file: line.file.as_ref().map(find).transpose()?, number: line.number })
    }
}

impl DepsReport {
    pub fn to_text(&self) -> String {
        symeval_report::deps_text(&self.program, &self.routines, self.view)
    }

    pub fn to_json(&self) -> String {
        symeval_report::deps_json(&self.program, &self.routines)
    }

    /// The dependence graph, for Graphviz.
    pub fn to_dot(&self) -> String {
        symeval_report::deps_dot(&self.program, &self.routines, self.view)
    }
}

fn refuse(message: String) -> Error {
    Error::of(Diagnostic::new(message))
}
