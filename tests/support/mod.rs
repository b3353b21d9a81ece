//! Runs the `symeval` binary on sources that a test writes.
#![allow(dead_code, reason = "each test binary uses a part")]

pub mod browser;

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub struct Folder(TempDir);

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Folder {
        let folder = Folder::new();
        folder.write(name, content);
        folder
    }

    pub fn of(files: &[(&str, &str)]) -> Folder {
        let folder = Folder::new();
        files.iter().for_each(|(name, content)| folder.write(name, content));
        folder
    }

    /// With a copy of the repository's `examples`.
    pub fn examples() -> Folder {
        Folder::copy_of("examples")
    }

    /// The path starts from the top of the repository.
    pub fn copy_of(path: &str) -> Folder {
        let folder = Folder::new();
        folder.run("cp", &["-r", &format!("{ROOT}/{path}"), "."]).expect(0, &[]);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: impl AsRef<OsStr>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path()).env("XDG_CACHE_HOME", self.path(".cache"));
        command
    }

    pub fn run(&self, program: impl AsRef<OsStr>, arguments: &[&str]) -> Output {
        self.command(program, arguments).output().unwrap().into()
    }

    pub fn symeval(&self, arguments: &[&str]) -> Output {
        self.run(binary(), arguments)
    }
}

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const SYMEVAL: &str = env!("CARGO_BIN_EXE_symeval");

/// `SYMEVAL_BINARY` names another build to test, such as the release build that users get.
pub fn binary() -> std::ffi::OsString {
    std::env::var_os("SYMEVAL_BINARY").unwrap_or(SYMEVAL.into())
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Output {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into());
        Output { status: output.status.code().unwrap_or(-1), stdout, stderr }
    }
}

impl Output {
    /// Each failed check as the values of these fields, with spaces between them.
    pub fn faults(&self, fields: &[&str]) -> Vec<String> {
        let report = self.json();
        let failed = report["checks"].as_array().unwrap().iter().filter(|check| check["verdict"] == "failed");
        let text = |value: &Value| value.as_str().map_or(value.to_string(), String::from);
        failed
            .map(|check| fields.iter().map(|&field| text(&check[field])).collect::<Vec<_>>().join(" "))
            .collect()
    }

    #[track_caller]
    pub fn expect(&self, status: i32, words: &[&str]) {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert!(
            self.status == status && words.iter().all(|word| all.contains(word)),
            "status {}:\n{all}",
            self.status
        );
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("not JSON: {}{}", self.stdout, self.stderr))
    }
}

/// Whether a command that a test needs succeeds. If not, the test is skipped, unless CI forbids that.
pub fn is_installed(command: &[&str]) -> bool {
    let found =
        Command::new(command[0]).args(&command[1..]).output().is_ok_and(|output| output.status.success());
    or_skip(found.then_some(()), &format!("`{}` fails", command.join(" "))).is_some()
}

/// A file from outside the project, which `.ci/run` fetches and names in this variable.
pub fn outside_file(variable: &str) -> Option<PathBuf> {
    or_skip(std::env::var_os(variable).map(PathBuf::from), &format!("{variable} is not set"))
}

fn or_skip<T>(needed: Option<T>, cause: &str) -> Option<T> {
    if needed.is_none() {
        assert!(std::env::var_os("SYMEVAL_NO_SKIP").is_none(), "{cause}");
        eprintln!("skipped: {cause}");
    }
    needed
}

/// One test for each name, which calls the suite's own `check` with that name.
#[macro_export]
macro_rules! programs {
    ($($name:ident),* $(,)?) => {$(
        #[test]
        fn $name() {
            check(stringify!($name));
        }
    )*};
}
