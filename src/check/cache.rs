//! Keeps results in files that are named after all that they depend on.
//!
//! A file starts with its format's version and a digest of its name and content. One that is damaged, or has
//! another version, is as good as absent. Several runs can share a folder, since each file appears whole.

use std::fs::{self, File};
use std::hash::Hasher;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, SystemTime};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use symeval_ir::CheckKind;

use super::examined::{Examined, Judged};
use super::fingerprint::Closure;
use super::{Entry, Run};
use crate::files::{digest, replace};

const HEADING: &str = "symeval cache 1";
const SUFFIX: &str = "symeval-cache";
const SHELF_LIFE: Duration = Duration::from_secs(30 * 86400);
const KINDS: u64 = CheckKind::ALL.len() as u64;

pub(crate) struct Cache {
    folder: PathBuf,
    trouble: OnceLock<String>,
}

/// Tells builds apart, since any change to symeval may change a verdict.
pub(super) fn build() -> u64 {
    static BUILD: OnceLock<u64> = OnceLock::new();
    *BUILD.get_or_init(|| {
        let mut hasher = std::hash::DefaultHasher::new();
        match fs::read("/proc/self/exe").or_else(|_| fs::read(std::env::current_exe()?)) {
            Ok(bytes) => hasher.write(&bytes),
            // A build that cannot be told from others shares nothing with them.
            Err(_) => hasher.write(format!("{:?}", SystemTime::now()).as_bytes()),
        }
        hasher.finish()
    })
}

impl Cache {
    pub fn open(folder: &Path) -> Cache {
        Cache { folder: folder.into(), trouble: OnceLock::new() }
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join(digest(format!("{} {key}", build()).as_bytes())).with_extension(SUFFIX)
    }

    fn heading(key: &str, content: &str) -> String {
        format!("{HEADING} {}", digest(format!("{} {key} {content}", build()).as_bytes()))
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let path = Some(self.path(key)).filter(|path| path.is_file())?;
        let text = fs::read_to_string(&path).ok()?;
        let (_, content) =
            text.split_once('\n').filter(|(heading, content)| *heading == Cache::heading(key, content))?;
        let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        serde_json::from_str(content).ok()
    }

    pub fn put(&self, key: &str, value: &impl Serialize) {
        let content = serde_json::to_string(value).expect("every key is a string");
        let text = format!("{}\n{content}", Cache::heading(key, &content));
        if let Err(error) = replace(&self.path(key), text.as_bytes(), false) {
            self.trouble
                .get_or_init(|| format!("cannot write to the cache in {}: {error}", self.folder.display()));
        }
    }

    /// Removes our files that no run has used for a long time, and says if any could not be written.
    pub fn close(self) -> Option<String> {
        for file in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let age = || file.metadata().ok()?.modified().ok()?.elapsed().ok();
            let name = file.file_name();
            let is_ours =
                name.to_str().and_then(|name| name.get(65..)).is_some_and(|rest| rest.starts_with(SUFFIX));
            if is_ours && age().is_some_and(|age| age > SHELF_LIFE) {
                let _ = fs::remove_file(file.path());
            }
        }
        self.trouble.into_inner()
    }
}

/// One entry's results. A place is the number of a site in the entry's closure.
#[derive(Serialize, Deserialize)]
struct Record {
    /// The time limit, if more time might decide more.
    limit: Option<Duration>,
    /// The digest of the closure with its callbacks, if the results cover those.
    callbacks: Option<String>,
    /// Where the routines were, if some message names a line.
    layout: Option<String>,
    assumptions: Vec<String>,
    /// A check is its place and its kind as one number, less that of the check before it.
    verdicts: Vec<(Judged<u64>, Vec<u64>)>,
}

impl Run<'_> {
    pub(super) fn key(&self, purpose: &str, closure: &Closure) -> String {
        // More effort may give other inputs, and a run must not depend on the runs before it.
        format!("{purpose} {} {:?} {}", self.options.identity(), self.options.effort, closure.code)
    }

    pub(super) fn recall(&mut self, entry: &Entry) -> Option<Examined> {
        let cache = self.cache.as_ref()?;
        let mut closure = self.fingerprints[entry.home].closure(entry.task.entry);
        let record: Record = cache.get(&self.key("check", &closure))?;
        if record.callbacks.is_some() {
            closure = self.fingerprints[entry.home].closure_with_callbacks(entry.task.entry);
        }
        let names_lines = record.layout.is_some();
        let holds = record.limit.is_none_or(|limit| limit >= self.options.time_limit)
            && record.callbacks.is_none_or(|code| code == closure.code)
            && record.layout.is_none_or(|layout| layout == closure.layout);
        holds.then_some(())?;
        let verdicts = record.verdicts.into_iter().map(|(judged, gaps)| {
            let mut number = 0u64;
            let checks = gaps.into_iter().map(|gap| {
                number = number.checked_add(gap)?;
                Some((closure.spot(number / KINDS)?, CheckKind::ALL[(number % KINDS) as usize]))
            });
            Some((judged.translate(|number| closure.spot(number))?, checks.collect::<Option<_>>()?))
        });
        Some(Examined {
            assumptions: record.assumptions,
            names_lines,
            verdicts: verdicts.collect::<Option<_>>()?,
        })
    }

    pub(super) fn remember(&mut self, entry: &Entry, examined: &Examined) {
        let Some(cache) = &self.cache else { return };
        let (closure, limit) =
            (self.fingerprints[entry.home].closure(entry.task.entry), self.options.time_limit);
        let narrow = if closure.calls_back { None } else { Record::new(examined, &closure, limit) };
        let record = narrow.or_else(|| {
            let wide = self.fingerprints[entry.home].closure_with_callbacks(entry.task.entry);
            Some(Record { callbacks: Some(wide.code.clone()), ..Record::new(examined, &wide, limit)? })
        });
        record.iter().for_each(|record| cache.put(&self.key("check", &closure), record));
    }
}

impl Record {
    /// None if a place lies outside the closure.
    fn new(examined: &Examined, closure: &Closure, limit: Duration) -> Option<Record> {
        let mut verdicts = Vec::new();
        for (judged, checks) in &examined.verdicts {
            let numbers =
                checks.iter().map(|&(spot, kind)| Some(closure.number(spot)? * KINDS + kind as u64));
            let mut numbers: Vec<u64> = numbers.collect::<Option<_>>()?;
            numbers.sort_unstable();
            let gaps = numbers.iter().scan(0, |last, &number| Some(number - std::mem::replace(last, number)));
            verdicts.push((judged.translate(|spot| closure.number(spot))?, gaps.collect()));
        }
        let layout = examined.names_lines.then(|| closure.layout.clone());
        let limit = verdicts.iter().any(|(judged, _)| matches!(judged, Judged::Unknown(_))).then_some(limit);
        Some(Record { limit, callbacks: None, layout, assumptions: examined.assumptions.clone(), verdicts })
    }
}
