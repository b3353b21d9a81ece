//! OPEN, CLOSE, INQUIRE and the statements that position a file.

use std::ffi::OsStr;
use std::fs::OpenOptions;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::units::{Access, Backing, Unit};
use crate::{Answer, Failure, Operation, Result, Statement, World};

fn same_file(left: &Path, right: &Path) -> bool {
    left == right
        || left.canonicalize().is_ok_and(|left| right.canonicalize().is_ok_and(|right| left == right))
}

impl Operation {
    fn path(&self) -> Option<PathBuf> {
        self.text("file").map(|name| OsStr::from_bytes(name.trim_ascii_end()).into())
    }

    /// The specifier's value, which must be one of these. The first is the default.
    pub(crate) fn choice(&self, keyword: &str, choices: &[&'static str]) -> Result<&'static str> {
        let Some(given) = self.text(keyword) else { return Ok(choices[0]) };
        let found =
            choices.iter().find(|choice| choice.as_bytes().eq_ignore_ascii_case(given.trim_ascii_end()));
        found
            .copied()
            .map_or_else(|| Failure::new(5002, format!("Bad {} parameter", keyword.to_uppercase())), Ok)
    }

    /// Refuses the modes that we do not have.
    pub(crate) fn check_modes(&self) -> Result {
        let modes = [("delim", "none"), ("pad", "yes"), ("decimal", "point"), ("sign", "processor_defined")];
        match modes.into_iter().find(|(keyword, usual)| self.choice(keyword, &[usual]).is_err()) {
            Some((keyword, _)) => Failure::unsupported(format!("this value of {}=", keyword.to_uppercase())),
            None => Ok(()),
        }
    }

    pub(crate) fn open(&mut self, world: &mut World) -> Result {
        self.check_modes()?;
        let connected = &mut world.units.connected;
        if self.number("newunit").is_some() {
            let free = (10..).map(|number: i64| -number).find(|number| !connected.contains_key(number));
            self.unit = free.unwrap_or_default();
        } else if self.unit < 0 && !connected.contains_key(&self.unit) {
            return Failure::new(5002, "Bad unit number in OPEN statement");
        }
        let status = self.choice("status", &["unknown", "old", "new", "replace", "scratch"])?;
        let blanks_are_zeros = self.choice("blank", &["null", "zero"])? == "zero";
        let named = self.path();
        let is_named =
            |unit: &Unit| unit.path.as_deref().zip(named.as_deref()).is_some_and(|(a, b)| same_file(a, b));
        if let Some(unit) = connected
            .get_mut(&self.unit)
            .filter(|unit| is_named(unit) || named.is_none() && status != "scratch")
        {
            unit.blanks_are_zeros =
                if self.text("blank").is_some() { blanks_are_zeros } else { unit.blanks_are_zeros };
            return Ok(());
        }
        if connected.values().any(is_named) {
            return Failure::new(5004, "File already opened in another unit");
        }
        let access = self.choice("access", &["sequential", "direct", "stream", "append"])?;
        let action = self.choice("action", &["readwrite", "read", "write"])?;
        let record_length = self.number("recl").map(|length| length.max(0) as u64);
        if record_length == Some(0) || access == "direct" && record_length.is_none() {
            return Failure::new(5003, "RECL is missing or not positive");
        }
        connected.remove(&self.unit);
        let path =
            (status != "scratch").then(|| named.unwrap_or_else(|| format!("fort.{}", self.unit).into()));
        let mut unit = open_file(path, status, action, self.text("action").is_none())?;
        unit.access = match access {
            "direct" => Access::Direct,
            "stream" => Access::Stream,
            _ => Access::Sequential,
        };
        let forms = if unit.access == Access::Sequential {
            ["formatted", "unformatted"]
        } else {
            ["unformatted", "formatted"]
        };
        unit.formatted = self.choice("form", &forms)? == "formatted";
        (unit.record_length, unit.blanks_are_zeros) = (record_length, blanks_are_zeros);
        if access == "append" || self.choice("position", &["asis", "rewind", "append"])? == "append" {
            unit.position = unit.size;
        }
        connected.insert(self.unit, unit);
        Ok(())
    }

    /// A unit that is used before any OPEN gets the file `fort.N`.
    pub(crate) fn connect<'w>(&self, world: &'w mut World, formatted: bool) -> Result<&'w mut Unit> {
        use std::collections::btree_map::Entry;
        match world.units.connected.entry(self.unit) {
            Entry::Occupied(entry) => Ok(entry.into_mut()),
            Entry::Vacant(_) if self.unit < 0 => Failure::new(5005, "Bad unit number"),
            Entry::Vacant(entry) => {
                let mut unit =
                    open_file(Some(format!("fort.{}", self.unit).into()), "unknown", "readwrite", true)?;
                unit.formatted = formatted;
                Ok(entry.insert(unit))
            }
        }
    }

    pub(crate) fn close(&mut self, world: &mut World) -> Result {
        let deletes = self.choice("status", &["keep", "delete"])? == "delete";
        let path = world.units.connected.remove(&self.unit).and_then(|mut unit| unit.path.take());
        Ok(path.filter(|_| deletes).map_or(Ok(()), std::fs::remove_file)?)
    }

    pub(crate) fn reposition(&mut self, world: &mut World) -> Result {
        if self.statement == Statement::EndFile {
            self.connect(world, true)?;
        }
        let Some(unit) = world.units.connected.get_mut(&self.unit).filter(|unit| unit.is_file()) else {
            return Ok(());
        };
        let has_records = unit.formatted || unit.access == Access::Sequential;
        if unit.access == Access::Direct || !has_records && self.statement == Statement::Backspace {
            return Failure::conflict("This file cannot be positioned in this way");
        }
        unit.finish_record()?;
        let was_past_end = std::mem::replace(&mut unit.past_end, self.statement == Statement::EndFile);
        unit.inside_record = false;
        match self.statement {
            Statement::Rewind => unit.position = 0,
            Statement::EndFile => unit.truncate()?,
            _ if was_past_end || unit.position == 0 => {}
            _ if unit.formatted => {
                let mut end = unit.position - 1;
                unit.position = loop {
                    let start = end.saturating_sub(256);
                    match unit
                        .read_at(start, end - start, world.console)?
                        .iter()
                        .rposition(|&byte| byte == b'\n')
                    {
                        Some(at) => break start + at as u64 + 1,
                        None if start == 0 => break 0,
                        None => end = start,
                    }
                };
            }
            _ => {
                let marker = unit.read_at(unit.position.saturating_sub(4), 4, world.console)?;
                let length = u32::from_le_bytes(marker.try_into().unwrap_or_default());
                unit.position = unit.position.saturating_sub(u64::from(length) + 8);
            }
        }
        Ok(())
    }

    pub(crate) fn inquire(&mut self, world: &mut World) {
        let path = self.path();
        let found = world.units.connected.iter().find(|(number, unit)| match &path {
            Some(path) => unit.path.as_deref().is_some_and(|own| same_file(own, path)),
            None => **number == self.unit,
        });
        let (unit, word) = (found.map(|found| found.1), |word: &str| Answer::Text(word.into()));
        let yes_or_no = |test: fn(&Unit) -> bool| {
            word(unit.map_or("UNKNOWN", |unit| if test(unit) { "YES" } else { "NO" }))
        };
        let describe = |which: fn(&Unit) -> &'static str| word(unit.map_or("UNDEFINED", which));
        let name = unit.and_then(|unit| unit.path.as_ref()).or(path.as_ref());
        let is_direct = |unit: &&Unit| unit.access == Access::Direct;
        let numbers = [
            ("exist", path.as_ref().map_or(self.unit >= 0 || unit.is_some(), |path| path.exists()).into()),
            ("opened", unit.is_some().into()),
            ("named", name.is_some().into()),
            ("number", found.map_or(-1, |found| *found.0)),
            ("recl", unit.map_or(-1, |unit| unit.record_length.map_or(1 << 30, |length| length as i64))),
            (
                "nextrec",
                unit.filter(is_direct).map_or(0, |unit| unit.position / unit.record_length.unwrap_or(1) + 1)
                    as i64,
            ),
            ("pos", unit.map_or(-1, |unit| unit.position as i64 + 1)),
            (
                "size",
                unit.map(|unit| unit.size)
                    .or(name.and_then(|name| Some(name.metadata().ok()?.len())))
                    .map_or(-1, |n| n as i64),
            ),
        ];
        self.answers.extend(numbers.map(|(keyword, number)| (keyword, Answer::Number(number))));
        self.answers.extend(name.map(|name| ("name", Answer::Text(name.as_os_str().as_bytes().into()))));
        self.answers.extend([
            ("access", describe(|unit| ["SEQUENTIAL", "DIRECT", "STREAM"][unit.access as usize])),
            ("form", describe(|unit| if unit.formatted { "FORMATTED" } else { "UNFORMATTED" })),
            (
                "blank",
                describe(|unit| {
                    if !unit.formatted {
                        "UNDEFINED"
                    } else if unit.blanks_are_zeros {
                        "ZERO"
                    } else {
                        "NULL"
                    }
                }),
            ),
            (
                "action",
                describe(|unit| {
                    if !unit.may_read {
                        "WRITE"
                    } else if unit.may_write {
                        "READWRITE"
                    } else {
                        "READ"
                    }
                }),
            ),
            (
                "position",
                describe(|unit| match unit.position {
                    _ if unit.access == Access::Direct => "UNDEFINED",
                    0 => "REWIND",
                    at if at == unit.size => "APPEND",
                    _ => "ASIS",
                }),
            ),
            ("delim", describe(|unit| if unit.formatted { "NONE" } else { "UNDEFINED" })),
            ("pad", describe(|unit| if unit.formatted { "YES" } else { "UNDEFINED" })),
            ("decimal", describe(|unit| if unit.formatted { "POINT" } else { "UNDEFINED" })),
            ("sign", describe(|unit| if unit.formatted { "PROCESSOR_DEFINED" } else { "UNDEFINED" })),
            ("sequential", yes_or_no(|unit| unit.access == Access::Sequential)),
            ("direct", yes_or_no(|unit| unit.access == Access::Direct)),
            ("stream", yes_or_no(|unit| unit.access == Access::Stream)),
            ("formatted", yes_or_no(|unit| unit.formatted)),
            ("unformatted", yes_or_no(|unit| !unit.formatted)),
            ("read", yes_or_no(|unit| unit.may_read)),
            ("write", yes_or_no(|unit| unit.may_write)),
            ("readwrite", yes_or_no(|unit| unit.may_read && unit.may_write)),
        ]);
    }
}

/// With no ACTION=, a file that cannot be written is opened for reading.
fn open_file(path: Option<PathBuf>, status: &str, action: &str, may_fall_back: bool) -> Result<Unit> {
    let Some(path) = path else { return Ok(Unit::new(Backing::File(tempfile::tempfile()?))) };
    let (reads, writes) = (action != "write", action != "read");
    let mut options = OpenOptions::new();
    options.read(reads).write(writes);
    options
        .create(writes && status != "old")
        .create_new(writes && status == "new")
        .truncate(writes && status == "replace");
    let opened = options.open(&path).map(|file| (file, writes)).or_else(|error| match error.kind() {
        std::io::ErrorKind::PermissionDenied if may_fall_back => {
            std::fs::File::open(&path).map(|file| (file, false))
        }
        _ => Err(error),
    });
    let (file, writes) = opened.map_err(|error| {
        let cause = error.to_string();
        let message = format!(
            "Cannot open file '{}': {}",
            path.display(),
            cause.split(" (os").next().unwrap_or_default()
        );
        Failure { message, ..error.into() }
    })?;
    let mut unit = Unit::new(Backing::File(file));
    (unit.path, unit.may_read, unit.may_write) = (Some(path), reads, writes);
    Ok(unit)
}
