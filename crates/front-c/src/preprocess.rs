//! Runs the system's C preprocessor.

use std::ffi::OsString;
use std::fmt::Write as _;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use symeval_ir::{DataModel, Diagnostic, Program, Request, Site, SourceFile, read_source};

use crate::group::Group;
use crate::scanner::{Class, Lexeme, Scanner};
use crate::sites;
use crate::tokens::Tokens;

const MAX_OUTPUT_BYTES: u64 = 128 << 20;
const TIME_LIMIT: Duration = Duration::from_secs(30);
/// The name of the text that holds the expressions from the command line, one to a line.
const CLAUSES: &str = "<command line>";

/// A file followed by the expressions of the request's clauses.
pub struct Preprocessed {
    pub name: String,
    pub output: Vec<u8>,
    /// The sources that are in memory.
    pub sources: Vec<SourceFile>,
}

impl Preprocessed {
    pub fn tokens(&self) -> Tokens {
        let mut tokens = Tokens::new();
        tokens.append(&self.output, self.name.as_bytes(), 1, false);
        tokens
    }
}

pub fn preprocess(program: &mut Program, path: &Path, request: &Request) -> Result<Preprocessed, Diagnostic> {
    let source = read_source(path)?;
    let name = path.to_string_lossy().into_owned();
    // The bytes of a Latin-1 file stay as they are in its string literals, as they do for a compiler.
    let clean: Vec<u8> = if source.latin1 {
        source.text.chars().map(|letter| letter as u8).collect()
    } else {
        source.text.clone().into()
    };
    let clauses = request.clauses();
    let expressions = clauses.iter().flat_map(|(_, clause)| clause.expressions());
    let expressions: Vec<String> = expressions.map(|text| text.replace(['\n', '\r'], " ")).collect();
    let mut trailer = String::new();
    for (expression, line) in expressions.iter().zip(1..) {
        let _ = write!(trailer, "\n\n#pragma symeval_clause\n#line {line} \"{CLAUSES}\"\n/**/{expression}");
    }
    let sources = vec![
        SourceFile { name: name.clone(), path: Some(path.into()), text: Some(source.text) },
        SourceFile { name: CLAUSES.into(), path: None, text: Some(expressions.join("\n")) },
    ];

    let has_macros =
        !request.defines.is_empty() || !request.flags_of(path).is_empty() || compiler().is_some();
    let output = if path.extension().is_some_and(|extension| extension == "i") && !has_directives(&clean)
        || !has_macros && trailer.is_empty() && is_untouched(&clean)
    {
        [clean, trailer.into()].concat()
    } else {
        let is_plain = |letter: char| letter.is_alphanumeric() || "._/+ ".contains(letter);
        let as_on_disk = path.metadata().is_ok_and(|file| file.is_file() && file.len() == clean.len() as u64);
        let is_direct =
            as_on_disk && trailer.is_empty() && name.starts_with(is_plain) && path.to_str().is_some();
        let input =
            (!is_direct).then(|| [line_marker(&name).into(), clean, trailer.into(), vec![b'\n']].concat());
        match run(program.target.model, path, request, input) {
            Ok(Ok(output)) => output,
            Ok(Err(complaint)) => return Err(explain(program, &complaint, &sources)),
            Err(error) => return Err(Diagnostic::new(format!("cannot preprocess {name}: {error}"))),
        }
    };
    Ok(Preprocessed { name, output, sources })
}

/// Whether text that claims to be preprocessed still needs the preprocessor.
fn has_directives(text: &[u8]) -> bool {
    let directives =
        text.split(|&byte| byte == b'\n').filter_map(|line| line.trim_ascii_start().strip_prefix(b"#"));
    directives
        .map(<[u8]>::trim_ascii_start)
        .any(|rest| ["include", "define", "if", "error"].iter().any(|word| rest.starts_with(word.as_bytes())))
}

/// Whether the preprocessor would only drop the comments. Starting it takes longer than most small checks do.
fn is_untouched(text: &[u8]) -> bool {
    const PREDEFINED: [&str; 13] = [
        "Pragma",
        "has_",
        "linux",
        "gnu_",
        "unix",
        "i386",
        "i686",
        "x86",
        "amd64",
        "k8",
        "pentium",
        "code_model",
        "pi",
    ];
    let may_be_macro = |word: &[u8]| {
        let stem = &word[word.iter().take_while(|&&byte| byte == b'_').count()..];
        match stem.len() < word.len() {
            true => {
                !stem.iter().any(u8::is_ascii_lowercase)
                    || PREDEFINED.iter().any(|start| stem.starts_with(start.as_bytes()))
            }
            false => matches!(word, b"linux" | b"unix" | b"i386"),
        }
    };
    let is_special = |pair: &[u8]| match *pair {
        [b'\\', next] => next.is_ascii_whitespace(),
        [b'\r', next] => next != b'\n',
        _ => matches!(pair, b"%:" | b"R\"" | [0, _]),
    };
    text.is_ascii()
        && !text.windows(2).any(is_special)
        && Scanner::new(text, 1).all(|Lexeme { class, text, .. }| match class {
            Class::Word => !may_be_macro(text),
            _ => class != Class::Unclosed && text != b"#",
        })
}

/// The command that the user has named in place of `cc`.
fn compiler() -> Option<String> {
    std::env::var("CC").ok().filter(|words| !words.trim().is_empty())
}

fn line_marker(name: &str) -> String {
    let escaped: String = name.bytes().map(|byte| format!("\\{byte:03o}")).collect();
    format!("#line 1 \"{escaped}\"\n")
}

/// Reads `input` in place of the file, when there is one. The inner error is the compiler's complaint.
fn run(
    model: DataModel,
    path: &Path,
    request: &Request,
    input: Option<Vec<u8>>,
) -> io::Result<Result<Vec<u8>, String>> {
    let compiler = compiler().unwrap_or_else(|| "cc".into());
    let mut words = compiler.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words).env("LC_ALL", "C");
    command.args(["-E", "-w", "-Wfatal-errors", "-U_FORTIFY_SOURCE", "-D__NO_CTYPE", "-x", "c"]);
    if !compiler.contains("-std=") {
        command.arg("-std=gnu17");
    }
    for folder in &request.include_folders {
        command.arg("-I").arg(option_value(folder));
    }
    if input.is_some() {
        // With `-` for its input, the preprocessor would look in the current folder first.
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        command.arg("-iquote").arg(option_value(folder));
    }
    command.args(request.flags_of(path));
    command.args(request.defines.iter().map(|definition| format!("-D{definition}")));
    let _headers = ship_headers(&mut command)?;
    let _stubs = if model == DataModel::Ilp32 { Some(target_i386(&mut command)?) } else { None };
    command.arg(if input.is_some() { Path::new("/dev/fd/0") } else { path });
    command.stdin(if input.is_some() { Stdio::piped() } else { Stdio::null() });
    let group = Group::around(&mut command);
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(|error| {
        io::Error::other(format!(
            "cannot run `{compiler}` ({}); install gcc, or name a C compiler in CC",
            error.kind()
        ))
    })?;
    collect(child, group, input)
}

/// Lets a source include our own headers, unless an include folder has others of their names.
fn ship_headers(command: &mut Command) -> io::Result<Option<tempfile::TempDir>> {
    const HEADERS: [(&str, &str); 3] = [
        ("source.h", include_str!("../../../include/symeval/source.h")),
        ("records.h", include_str!("../../../include/symeval/records.h")),
        ("robot.h", include_str!("../../../include/symeval/robot.h")),
    ];
    // Few sources want them, so a machine with nowhere to put them is no error.
    let Ok(folder) = tempfile::tempdir() else { return Ok(None) };
    std::fs::create_dir(folder.path().join("symeval"))?;
    for (name, text) in HEADERS {
        std::fs::write(
            folder.path().join("symeval").join(name),
            format!("#line 1 \"<symeval/{name}>\"\n{text}"),
        )?;
    }
    command.arg("-idirafter").arg(folder.path());
    Ok(Some(folder))
}

/// Keeps a folder from being read as an option or a response file.
fn option_value(folder: &Path) -> OsString {
    let is_odd = matches!(folder.as_os_str().as_encoded_bytes(), [b'-' | b'@' | b'=', ..]);
    if is_odd { Path::new(".").join(folder).into() } else { folder.into() }
}

/// glibc's x86-64 headers serve i386 too, but for one list of stubs, which may as well be empty.
fn target_i386(command: &mut Command) -> io::Result<tempfile::TempDir> {
    let stubs = tempfile::tempdir()?;
    std::fs::create_dir(stubs.path().join("gnu"))?;
    std::fs::write(stubs.path().join("gnu/stubs-32.h"), "")?;
    command.args([
        "-m32",
        "-msse2",
        "-mfpmath=sse",
        "-idirafter",
        "/usr/include/x86_64-linux-gnu",
        "-idirafter",
    ]);
    command.arg(stubs.path());
    Ok(stubs)
}

fn collect(mut child: Child, group: Group, input: Option<Vec<u8>>) -> io::Result<Result<Vec<u8>, String>> {
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    let errors = std::thread::spawn(move || {
        if let (Some(mut stdin), Some(input)) = (stdin, input) {
            // A compiler that stops reading says why on its other stream.
            let _ = stdin.write_all(&input);
        }
        read_limited(stderr)
    });
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(read_limited(stdout)));
    let cause = match receiver.recv_timeout(TIME_LIMIT) {
        Ok(output) if output.len() as u64 <= MAX_OUTPUT_BYTES => {
            let complaint = || String::from_utf8_lossy(&errors.join().unwrap_or_default()).into_owned();
            let outcome = if child.wait()?.success() { Ok(output) } else { Err(complaint()) };
            group.release();
            return Ok(outcome);
        }
        Ok(_) => format!("it expands to more than the limit of {} MiB", MAX_OUTPUT_BYTES >> 20),
        Err(_) => format!("it takes more than the limit of {} seconds", TIME_LIMIT.as_secs()),
    };
    drop(group);
    child.kill()?;
    child.wait()?;
    Err(io::Error::other(cause))
}

fn read_limited(stream: Option<impl Read>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1 << 16);
    if let Some(stream) = stream {
        let _ = stream.take(MAX_OUTPUT_BYTES + 1).read_to_end(&mut bytes);
    }
    bytes
}

/// Turns `file:line:column: error: cause` into a diagnostic.
fn explain(program: &mut Program, complaint: &str, sources: &[SourceFile]) -> Diagnostic {
    let marks = [": fatal error: ", ": error: "];
    let Some((at, mark)) = marks.iter().filter_map(|mark| Some((complaint.find(mark)?, mark))).min() else {
        return Diagnostic::new(format!("the preprocessor failed: {}", complaint.trim()));
    };
    let cause = complaint[at + mark.len()..].lines().next().unwrap_or_default();
    let missing =
        cause.strip_suffix(": No such file or directory").or_else(|| cause.strip_suffix(" file not found"));
    let diagnostic = match missing {
        Some(header) => Diagnostic::new(format!("cannot find the header `{}`", header.trim_matches('\'')))
            .with_help("name its folder with -I".to_owned()),
        None => Diagnostic::new(cause),
    };
    let (mut place, mut numbers) = (&complaint[..at], Vec::new());
    while let Some((rest, Ok(number))) =
        place.rsplit_once(':').map(|(rest, last)| (rest, last.parse::<u32>()))
    {
        (place, numbers) = (rest, [vec![number], numbers].concat());
    }
    let known =
        sources.iter().find(|source| place == source.name || place.ends_with(&format!("\n{}", source.name)));
    let name = known.map_or(place.rsplit('\n').next().unwrap_or_default(), |source| &source.name);
    // The compiler counts columns in its own way, and a directive has its line to itself.
    let site = numbers.first().map(|&line| Site {
        file: sites::register_file(program, name.as_bytes(), sources),
        line,
        column: 0,
        length: 0,
    });
    Diagnostic { site, ..diagnostic }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_the_preprocessor_would_change_needs_it() {
        assert!(is_untouched(b"_Bool f(void) __attribute__((pure)); /* # linux */ char *s = \"#\";\r\n"));
        for text in
            ["#if 0", "%:if 0", "int a\\\nb;", "// \\\nint a;", "/* open", "_Pragma(\"pack\")", "__LINE__"]
        {
            assert!(!is_untouched(text.as_bytes()), "{text}");
        }
        for model in ["-m32", "-m64"] {
            let listed =
                Command::new("cc").args(["-dM", "-E", model, "-xc", "/dev/null"]).output().unwrap().stdout;
            let listed = String::from_utf8(listed).unwrap();
            let mut names = listed.lines().map(|line| line.split([' ', '(']).nth(1).unwrap());
            assert!(listed.contains("__GNUC__"));
            assert_eq!(names.find(|name| is_untouched(name.as_bytes())), None);
        }
    }
}
