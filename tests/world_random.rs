//! Random programs that use the library, routines with no body and files, against gcc's builds of them.
//!
//! `tests/world/driver.c` runs each one with full disks, closed descriptors, pipes and folders. No policy may prove
//! that what such a run saw cannot happen.

mod support;

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;
use support::Folder;

const PROLOGUE: &str = r#"
#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include "shared.h"
void routine(long *seen) {
    char text[4] = "";
    int number = 1, other = 2;
    float real = 0;
    struct cell cells[2] = {{3, &number, cells + 1}, {4, &other, 0}};
"#;

/// What a program starts with, and the expressions that it may then record. `#` is a number from 1 to 3.
const THEMES: &[(&str, &[&str])] = &[
    (
        "",
        &[
            "getchar()",
            "fgets(text, 3, stdin) != 0",
            "fread(text, 1, #, stdin)",
            "read(0, text, #)",
            "scanf(\"%1d\", &number)",
            "feof(stdin) + 2 * ferror(stdin)",
            "(clearerr(stdin), pass_time(), getchar())",
            "ungetc('u', stdin)",
            "ftell(stdin)",
            "text[0]",
        ],
    ),
    (
        "",
        &[
            "printf(\"%d\", number)",
            "puts(\"ab\")",
            "putchar('c')",
            "fwrite(\"abc\", 1, #, stdout)",
            "write(1, \"abc\", #)",
            "dprintf(1, \"abc\")",
            "fflush(stdout)",
            "fflush(0)",
            "ferror(stdout)",
            "(puts(\"a\"), ferror(stdout))",
            "lseek(1, 0, SEEK_CUR)",
        ],
    ),
    (
        "FILE *in = fopen(\"data\", \"r\"); if (!in) return;",
        &[
            "fgetc(in)",
            "fread(text, 1, #, in)",
            "fgets(text, 3, in) != 0",
            "fseek(in, #, SEEK_SET)",
            "fseek(in, -#, SEEK_CUR)",
            "(rewind(in), fgetc(in))",
            "ftell(in)",
            "feof(in) + 2 * ferror(in)",
            "fileno(in)",
            "fputc('a', in)",
            "text[0]",
        ],
    ),
    (
        "FILE *out = fopen(\"out\", \"w\"); if (!out) return;",
        &[
            "fputs(\"abc\", out)",
            "fprintf(out, \"%d\", 100 * #)",
            "fwrite(\"abc\", #, 1, out)",
            "(fputs(\"abc\", out), fflush(out))",
            "(fflush(0), ferror(out))",
            "(fseek(out, 0, SEEK_SET), ferror(out))",
            "ftell(out)",
            "ferror(out)",
        ],
    ),
    (
        "int in = open(\"data\", O_RDONLY | O_NONBLOCK), out = open(\"out\", O_WRONLY | O_CREAT, 0600);",
        &[
            "in",
            "out",
            "read(in, text, #)",
            "read(0, text, #)",
            "write(out, \"abc\", #)",
            "write(in, \"a\", 1)",
            "lseek(in, #, SEEK_CUR)",
            "lseek(out, 0, SEEK_CUR)",
            "close(in)",
            "close(out)",
            "text[0]",
        ],
    ),
    (
        "",
        &[
            "(fill_bytes((char *)cells, sizeof(int)), cells[0].value)",
            "(fill_cells(cells, 2), cells[1].value)",
            "(follow(cells), number)",
            "(follow(cells), other)",
            "(other = #, follow(cells + 1), other)",
            "(pass_time(), number)",
            "({ char *a = malloc(40); long at = (long)a; a = realloc(a, 10 * #); at = at == (long)a; free(a); at; })",
        ],
    ),
    (
        "struct stat status = {0}; struct tm parts = {0}; time_t when = 40000000L * #;",
        &[
            "mkdir(\"data\", 0700)",
            "unlink(\"data\")",
            "(stat(\"data\", &status), status.st_size)",
            "getcwd(text, 4) != 0",
            "readlink(\"out\", text, #)",
            "recv(0, text, #, 0)",
            "isatty(1)",
            "(gmtime_r(&when, &parts), parts.tm_yday)",
            "strftime(text, 1 + #, \"%d\", &parts)",
            "({ DIR *folder = opendir(\"data\"); folder ? !readdir(folder) + closedir(folder) : 9; })",
        ],
    ),
    (
        "",
        &[
            "isnan(sqrt(number - #))",
            "isinf(log(# - 1.0 * number))",
            "exp(-400.0 * # * number) > 0",
            "isnan(fmod(number, # - 1))",
            "isinf(pow(1e200, # * number))",
            "isinf(ldexp(number, 500 * #))",
            "sscanf(\"0x.0x#inf\" + #, \"%f%n\", &real, &other) * 10 + other",
            "sscanf(\"nani-in\" + #, \"%*c%f%n\", &real, &other) * 10 + other",
            "strtol(\"99999999999999999999\" + #, 0, 10) > 0",
        ],
    ),
];

fn routine(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let (start, steps) = THEMES[seed as usize % THEMES.len()];
    let (mut body, reads_errno) = (format!("{start}\n"), random.bool());
    for _ in 0..random.u32(3..6) {
        writeln!(body, "*seen++ = {};", random.choice(steps).unwrap()).unwrap();
        if reads_errno && random.bool() {
            body += "*seen++ = errno; errno = 0;\n";
        }
    }
    let body: String =
        body.chars().map(|letter| if letter == '#' { random.char('1'..='3') } else { letter }).collect();
    format!("{PROLOGUE}{body}}}\n")
}

/// How many native outcomes there were, and how many of them the analysis brought about too.
fn check(seed: u64) -> (usize, usize) {
    let (folder, mut source) = (Folder::copy_of("tests/world/."), routine(seed));
    folder.write("routine.c", &source);
    folder.run("cc", &["-w", "-fno-builtin", "driver.c", "routine.c", "-lm", "-o", "native"]).expect(0, &[]);
    let native = folder.run(folder.path("native"), &[]);
    native.expect(0, &[]);
    let outcomes: BTreeSet<&str> = native.stdout.lines().collect();
    for (number, outcome) in outcomes.iter().enumerate() {
        let same = outcome.split(' ').enumerate().map(|(index, value)| format!("seen[{index}] == {value}"));
        let same = same.map(|same| format!("({same})")).collect::<Vec<_>>().join(" & ");
        writeln!(
            source,
            "void run_{number}(void) {{ long seen[MOST_SEEN] = {{0}}; routine(seen); assert(!({same})); }}"
        )
        .unwrap();
    }
    folder.write("test.c", &source);
    let entries = (0..outcomes.len()).map(|number| format!("--function=run_{number}")).collect::<Vec<_>>();
    let mut repeated = 0;
    for (policy, limit) in
        [("forking", "20"), ("merging", "0.2"), ("summaries,induction,abstraction,shapes", "0.02")]
    {
        let mut arguments = vec!["check", "test.c", "--format=json", "--only=assertion", "--no-suggest"];
        arguments.extend(["--policy", policy, "--effort", limit]);
        arguments.extend(entries.iter().map(String::as_str));
        let report = folder.symeval(&arguments).json();
        let checks = report["checks"].as_array().unwrap();
        assert_eq!(checks.len(), outcomes.len(), "seed {seed}: {report}");
        for check in checks {
            assert_ne!(check["verdict"], "proved", "seed {seed}, {policy}, {}:\n{source}", check["function"]);
            repeated += usize::from(policy == "forking" && check["verdict"] == "failed");
        }
    }
    (outcomes.len(), repeated)
}

/// `SYMEVAL_SEEDS=1000` makes a longer run, and `SYMEVAL_FIRST_SEED` another one.
#[test]
fn what_happens_natively_is_never_proved_impossible() {
    let setting = |name, usual| std::env::var(name).map_or(usual, |number| number.parse().unwrap());
    let first = setting("SYMEVAL_FIRST_SEED", 0);
    let counts: Vec<_> = (first..first + setting("SYMEVAL_SEEDS", 18)).map(check).collect();
    let (outcomes, repeated) = counts.iter().fold((0, 0), |sum, count| (sum.0 + count.0, sum.1 + count.1));
    // Answering `unknown` to everything would pass the rest.
    assert!(outcomes >= counts.len() && repeated * 10 >= outcomes * 9, "{repeated} of {outcomes} were found");
}
