//! Generated programs: a test suite, and reproducers for faults.

mod build;
mod c_inputs;
mod c_places;
mod c_stubs;
mod c_test;
mod exchange;
mod fortran;
mod fortran_test;
mod fortran_types;
mod goals;
mod reproducers;

use std::collections::BTreeSet;
use std::fmt::Write;

use symeval_check::Finding;
use symeval_ir::{Address, CheckKind, FunctionId, Language, Origin, Program};
use symeval_testgen::{Outcome, Suite, Test, Value};

pub use build::Build;
use build::{identifier, unique};
pub(crate) use c_places::designator;
use c_stubs::Stubs;
pub use c_stubs::uncounted_allocator;
pub use goals::TestSummary;
pub use reproducers::reproducers;

/// What the runner, `support.c` and gcov's library take from the C library. The allocators are left out, since a
/// program may mean to replace those.
const BORROWED: &str = "abort access alarm close dup2 exit fclose fcntl fdopen fflush fileno fopen fork fprintf \
    fread fseek fwrite getenv getpid memcpy memmove memset mkdir mmap open perror printf puts signal snprintf \
    sprintf stderr stdout strcat strchr strdup strlen strndup strtol tmpfile vfprintf waitpid";

/// A path below the folder, and the content.
pub type File = (String, Vec<u8>);

/// A further form in which to write the inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exchange {
    TestComp,
    KTest,
}

impl Exchange {
    pub const ALL: &[Exchange] = &[Exchange::TestComp, Exchange::KTest];

    pub fn name(self) -> &'static str {
        match self {
            Exchange::TestComp => "test-comp",
            Exchange::KTest => "ktest",
        }
    }
}

/// Why no test can call this routine, if that is so.
pub fn test_obstacle(program: &Program, entry: FunctionId) -> Option<&'static str> {
    (program[entry].language == Language::Fortran).then(|| fortran::obstacle(program, entry))?
}

/// The whole folder, and what to say about it. `skipped` are the routines with no suite, each with the reason.
pub fn test_suite(
    build: Build,
    suites: &[Suite],
    skipped: Vec<(FunctionId, String)>,
    exchanges: &[Exchange],
) -> (Vec<File>, TestSummary) {
    let program = build.program;
    let mut summary = TestSummary::new(suites, skipped);
    let (mut stubs, mut names, mut files) = (Stubs::new(program), BTreeSet::new(), Vec::new());
    let (mut texts, mut fortran_tests) = (vec![String::new(); build.units.len()], String::new());
    for suite in suites {
        let home = build.home(suite.entry);
        if program[suite.entry].language == Language::C && !suite.tests.is_empty() {
            // A header may also define the routine as a macro.
            write!(texts[home], "\n#undef {}\n", program[suite.entry].name).ok();
        }
        for (test, number) in suite.tests.iter().zip(1..) {
            let name = unique(&test_name(program, suite.entry, test, number), &mut names);
            let purpose = purpose(program, test);
            if program[suite.entry].language == Language::C {
                let statements = c_test::statements(&build, &mut stubs, suite.entry, test);
                let body: String = statements
                    .iter()
                    .map(|line| format!("    {line}").trim_end().to_string() + "\n")
                    .collect();
                write!(texts[home], "\n/* {purpose} */\nTEST({name})\n{{\n{body}}}\n").ok();
            } else if let Some(text) = fortran_test::test(program, suite.entry, &name, test) {
                write!(texts[home], "\n! {purpose}\n{text}").ok();
                writeln!(fortran_tests, "FORTRAN_TEST({name})").ok();
            } else {
                summary.withdraw(suite, "two of the names that its test needs are the same");
                continue;
            }
            if exchanges.contains(&Exchange::KTest) {
                files.push((
                    format!("ktest/{name}.ktest"),
                    exchange::ktest(program, suite.entry, &test.witness),
                ));
            }
            summary.tests.push((suite.entry, name));
        }
    }
    files.push(("Makefile".into(), makefile(&build, &texts).into()));
    for (unit, text) in build.units.iter().zip(texts) {
        files.extend(build.files_for(unit));
        let (suffix, head) = match unit.language {
            Language::C => (
                "c",
                format!(
                    "/* {}.flags includes the code under test ahead of this file. */\n#include \"support.h\"\n",
                    unit.stem
                ),
            ),
            Language::Fortran if text.is_empty() => continue,
            Language::Fortran => ("f90", format!("! Tests of the code that {}.flags names.\n", unit.stem)),
        };
        files.push((format!("test_{}.{suffix}", unit.stem), (head + &text).into()));
    }
    if build.units.iter().any(|unit| unit.language == Language::Fortran) {
        let head = "/* The tests that are written in Fortran. */\n#include \"support.h\"\n#define FORTRAN_TEST(name) \\\n    void test_##name(void); \\\n    \
            __attribute__((constructor)) static void add_##name(void) { symeval_add_test(#name, test_##name); }\n\n";
        files.push(("fortran_tests.c".into(), (head.to_string() + &fortran_tests).into()));
        files.push(("support.f90".into(), include_bytes!("../../templates/support.f90").into()));
    }
    files.extend(stubs.files(program));
    files.push(("runner.c".into(), include_bytes!("../../templates/runner.c").into()));

    let findings: Vec<&Finding> = summary.faults.iter().collect();
    if let Some(main) = suites
        .iter()
        .find(|suite| Some(suite.entry) == program.main && exchanges.contains(&Exchange::TestComp))
    {
        let faults = main
            .faults
            .iter()
            .filter(|fault| fault.0.kind == CheckKind::Assertion)
            .map(|fault| (&fault.1, true));
        let runs: Vec<_> = main.tests.iter().map(|test| (&test.witness, false)).chain(faults).collect();
        files.extend(exchange::test_comp(program, build.source(build.home(main.entry)), &runs));
    }
    if !findings.is_empty() {
        let inner = reproducers(&build.inside("faults"), &findings);
        files.extend(inner.into_iter().map(|(name, content)| (format!("faults/{name}"), content)));
    }
    (files, summary)
}

/// Such as `clamp_2_returns_minus_1`.
fn test_name(program: &Program, entry: FunctionId, test: &Test, number: usize) -> String {
    let result = program[entry].result.map(|ty| &program[ty]);
    let ending = match (test.outcome, result) {
        (Outcome::Exits(status), _) => format!("_exits_{}", status & 255),
        (Outcome::Aborts, _) => "_aborts".into(),
        (Outcome::Returns(Some(Value::Pointer(symeval_exec::Referent::Null, _))), _) => {
            "_returns_null".into()
        }
        (Outcome::Returns(Some(Value::Bits(bits))), Some(ty))
            if matches!(ty.scalar(), Some(symeval_ir::Scalar::Int(_))) =>
        {
            let value = if ty.is_signed() {
                symeval_term::word::signed(bits, ty.size as u32 * 8)
            } else {
                bits as i128
            };
            if value.unsigned_abs() < 1000 {
                format!("_returns_{value}").replace('-', "minus_")
            } else {
                String::new()
            }
        }
        _ => String::new(),
    };
    format!("{}_{number}{ending}", identifier(&program[entry].name))
}

fn purpose(program: &Program, test: &Test) -> String {
    let lines: BTreeSet<u32> = test.purpose.iter().map(|&site| program[site].line).collect();
    let listed: Vec<String> = lines.iter().take(12).map(u32::to_string).collect();
    let (plural, more) =
        (if lines.len() == 1 { "" } else { "s" }, if lines.len() > listed.len() { " and more" } else { "" });
    format!("Needed for line{plural} {}{more}.", listed.join(", "))
}

/// A step that gives another name to what the user defines in place of something borrowed, if there is any.
fn renaming(program: &Program) -> String {
    let is_users = |address: &Address| match *address {
        Address::Function(id) => program[id].origin == Origin::User && program[id].body.is_some(),
        Address::Global(id) => program[id].origin == Origin::User && program[id].initialisers.is_some(),
    };
    let clashes = BORROWED.split_whitespace().filter(|&name| program.symbols.get(name).is_some_and(is_users));
    let options: String = clashes.map(|name| format!(" --redefine-sym {name}=symeval_own_{name}")).collect();
    if options.is_empty() { options } else { format!("\tobjcopy{options} $@\n") }
}

fn makefile(build: &Build, texts: &[String]) -> String {
    let (mut objects, mut rules) = (Vec::new(), String::new());
    // A module's file must be compiled before those that use it, which come later among the units.
    let has_modules = !build.program.exports.order.is_empty();
    let rename = renaming(build.program);
    let mut earlier = "$(BUILD)/symeval_support.o".to_string();
    for (unit, text) in build.units.iter().zip(texts) {
        let stem = &unit.stem;
        if unit.language == Language::C {
            write!(
                rules,
                "\n$(BUILD)/test_{stem}.o: test_{stem}.c $(ALWAYS)\n\t$(COMPILE_C) @{stem}.flags $< -o $@\n{rename}"
            )
            .ok();
            objects.push(format!("test_{stem}.o"));
            continue;
        }
        write!(
            rules,
            "\n$(BUILD)/source_{stem}.o: {earlier} $(ALWAYS)\n\t$(COMPILE_FORTRAN) @{stem}.flags -o $@\n{rename}"
        )
        .ok();
        objects.push(format!("source_{stem}.o"));
        if has_modules {
            earlier = format!("$(BUILD)/source_{stem}.o");
        }
        if !text.is_empty() {
            write!(
                rules,
                "\n$(BUILD)/test_{stem}.o: test_{stem}.f90 {earlier}\n\t$(COMPILE_FORTRAN) $< -o $@\n"
            )
            .ok();
            objects.push(format!("test_{stem}.o"));
        }
    }
    let mut linker = "$(CC)";
    if build.units.iter().any(|unit| unit.language == Language::Fortran) {
        rules +=
            "\n$(BUILD)/symeval_support.o: support.f90 | $(BUILD)/.made\n\t$(COMPILE_FORTRAN) $< -o $@\n";
        rules += "\n$(BUILD)/fortran_tests.o: fortran_tests.c | $(BUILD)/.made\n\t$(COMPILE_C) $< -o $@\n";
        objects.extend(["symeval_support.o", "fortran_tests.o"].map(String::from));
        // No test reaches a Fortran routine that has no body.
        linker = "$(FC) -no-pie -Wl,--unresolved-symbols=ignore-all";
    }
    let template = include_str!("../../templates/suite.mk");
    let (heading, rest) = template.split_once('\n').unwrap_or_default();
    format!(
        "{heading}\nOBJECTS = {}\nLINKER = {linker}\nMODEL = {}\n{rest}{rules}",
        objects.join(" "),
        build.model_flag()
    )
}
