//! Random loop programs against gcc's sanitized build. Whatever a specification gives must be what a run gives,
//! and it must name a broken precondition just where the run has a fault.
//!
//! Some programs change their behaviour after more than a thousand iterations, and every program is run that far.

mod random;
mod support;

use std::fmt::Write;

use fastrand::Rng;
use support::Folder;

/// `@` stands for the body, which may use `i` as a subscript.
const LOOPS: &[&str] = &[
    "for (i = 0; i < n; i++) { @ }",
    "for (i = 0; i < n; i++) { @ }",
    "for (i = 1; i <= n; i++) { @ }",
    "for (i = n - 1; i >= 0; i--) { @ }",
    "for (i = 1; i < n; i += 3) { @ }",
    "i = 0; do { @ } while (++i < n);",
    "i = 0; while (i != n) { @ i++; }",
    "for (unsigned left = n; left--;) { i = left; @ }",
    "for (int *at = a; at < a + n; at++) { i = at - a; @ }",
    "for (i = 0; s[i]; i++) { @ }",
    "{ __label__ top, end; i = 0; top: if (i >= n) goto end; do { @ } while (0); i++; goto top; end:; }",
    "for (i = 0; i < n % 2; i++) { @ } for (; i < n; i++) { @ i++; @ }",
];

/// `@` stands for what is done on the way down, and `#` for what is done on the way back.
const RECURSIONS: &[&str] = &[
    "if (i >= n) return x; @ y += again(i + 1, x); #",
    "if (i >= n) return 1; @ x = again(i + 1, p); #",
    "if (s[i]) { @ z = again(i + 1, x + 1); # }",
    "if (i >= n) return 0; if (a[i] > 0) { @ return again(i + 1, x) + i; } y = again(i + 2, x); #",
    "if (i >= n) return x; @ return again(i + 1, x);",
];

const GUARDS: &[&str] = &[
    "",
    "",
    "",
    "",
    "if (a[i] > 0)",
    "if (a[i] < b[i])",
    "if (i > p)",
    "if (i == p)",
    "if (i % 2)",
    "if (i % 3 == 1)",
    "if (i == 0 || i == 2)",
    "if (p > q)",
    "if (a[i] == q || b[i] < 0)",
    "if (s[i] == 'e')",
    "if (x < 40)",
    "if (i > 0 && i < 9)",
    "if (y > x)",
];

const UPDATES: &[&str] = &[
    "x += a[i];",
    "x += 3;",
    "x -= i;",
    "x += (long)i * i;",
    "x = a[i];",
    "x = i;",
    "x = 0;",
    "x = -x;",
    "x /= 2;",
    "y += x;",
    "y++;",
    "y = x;",
    "y += a[i] * b[i];",
    "y += q;",
    "y = p - y;",
    "z += y - x;",
    "z += a[i] < 0 ? -a[i] : a[i];",
    "if (a[i] > z) z = a[i];",
    "if (a[i] < y) y = a[i]; else if (a[i] > z) z = a[i];",
    "x += a[i]; if (x < 0) x = 0;",
    "z = z + b[i] > p ? p : z + b[i];",
    "if (b[i] <= z) { z = b[i]; y = i; }",
    "if (a[i] > a[j]) j = i;",
    "if (++j == 7) j = 0;",
    "j = (j + 2) % 5;",
    "u = u * 31 + s[i];",
    "u ^= a[i];",
    "u += u;",
    "u -= 5;",
    "u |= 1u << (i & 31);",
    "u >>= 1;",
    "c += a[i];",
    "c++;",
    "{ unsigned t = u + v; u = v; v = t; }",
    "v += u;",
    "b[i] = a[i];",
    "b[i] += q;",
    "b[i] = x;",
    "b[j++] = a[i];",
    "b[i + 1] = b[i] + 1;",
    "b[i] = b[i + 1];",
    "b[s[i] & 7]++;",
    "b[s[i] & 3] = i;",
    "b[2] += a[i];",
    "b[p & 15] = a[i];",
    "a[i] = -a[i];",
    "{ int t = a[i]; a[i] = b[i]; b[i] = t; }",
    "b[n - i] = a[i];",
    "b[2 * i] = i;",
    "b[i - 1] = 4;",
    "*total += a[i];",
    "for (int k = 0; k < q; k++) x += a[k];",
    "for (int k = 0; k < q; k++) b[k] += a[i];",
    "for (int k = 0; k < i % 4; k++) y += k;",
    "x += 1000 / (b[i] + 40);",
    "w += a[i] * 20000000;",
    "w *= 3;",
    "if (a[i] == 9 && i > q) break;",
    "if (b[i] == q + 3) return -x;",
    "x = twice(x) % 1000;",
    "x += weights[s[i] & 3];",
    "{ static int steps[2] = {3, -8}; y += steps[i & 1]; }",
    "tally += a[i]; z = tally;",
    "{ long _Complex t = a[i]; __imag__ t = b[i]; t *= t; x += __real__ t; y += __imag__ t; }",
    "{ double _Complex t = a[i]; __imag__ t = q; t = ~t + t; z += __real__ t > 3; }",
    "x += abs(a[i]);",
    "y += labs(x - 7);",
    "memcpy(b + i, a + i, sizeof *a);",
    "memset(b + i, 0, 2 * sizeof *b);",
    "z += strlen(\"four\");",
    "errno = a[i]; y += errno;",
    "{ int *t = malloc(4); if (!t) return 5; *t = a[i]; x += *t; free(t); }",
    "fprintf(stderr, \"%d\", a[i]);",
    "note(x);",
];

/// What is planted late.
const CHANGES: &[&str] =
    &["if (i == 1100) x += 7;", "if (i > 1150) y++;", "if (i == 1050) b[3] = 77;", "if (i == 1170) break;"];
const LENGTHS: [usize; 5] = [0, 1, 2, 23, 1250];

#[test]
fn specifications_agree_with_native_runs() {
    let seeds = random::seeds(12);
    let (all, complete) = (seeds.clone().count(), seeds.filter(|&seed| check(seed)).count());
    eprintln!("{complete} of {all} specifications are complete");
    assert!(complete * 2 >= all);
}

fn program(seed: u64, random: &mut Rng) -> String {
    let late = if seed.is_multiple_of(2) { CHANGES[seed as usize / 2 % CHANGES.len()] } else { "" };
    let statements = |random: &mut Rng, most| -> String {
        let count = random.usize(1..=most);
        let one =
            |_| format!("{} {{ {} }} ", random.choice(GUARDS).unwrap(), random.choice(UPDATES).unwrap());
        (0..count).map(one).collect()
    };
    let one_loop =
        |random: &mut Rng, late| random.choice(LOOPS).unwrap().replace('@', &(statements(random, 3) + late));
    let mut body = one_loop(random, late);
    if seed.is_multiple_of(3) {
        body += &one_loop(random, "");
    }
    let mut recursion = "";
    let [down, up] = [late, ""].map(|late| format!("do {{ {}{late} }} while (0);", statements(random, 1)));
    if seed % 5 == 4 {
        (recursion, body) = (random.choice(RECURSIONS).unwrap(), "x = again(0, x);".into());
    }
    let recursion = recursion.replace('@', &down).replace('#', &up);
    let parameters = "int n, int p, int q, int *a, int *b, unsigned char *s, long *total";
    let locals = "long y = 1, z = q; unsigned u = 5, v = q; signed char c = 0; int j = 0, w = 1;";
    format!(
        "#include <errno.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n\
        void note(long);\nstatic const short weights[4] = {{2, -7, 1, 8}};\nstatic long tally;\n\
        #define again(i, x) deeper(i, x, n, p, q, a, b, s, total)\n\
        static long twice(long x) {{ return x + x; }}\n\
        static long deeper(int i, long x, {parameters}) {{ {locals}\n{recursion}\nreturn x + y + z + u + c + j; }}\n\
        long f({parameters}, long *out) {{ long x = p; int i; {locals}\n{body}\n\
        out[0] = y; out[1] = z; out[2] = u; out[3] = v; out[4] = c; out[5] = j; out[6] = w; return x; }}\n"
    )
}

/// Says whether the specification is complete.
fn check(seed: u64) -> bool {
    let mut random = Rng::with_seed(seed);
    let source = program(seed, &mut random);
    let folder = Folder::of(&[("test.c", &source), ("main.c", MAIN)]);
    let flags = [
        "-w",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
        "test.c",
        "main.c",
        "-o",
        "native",
    ];
    folder.run("cc", &flags).expect(0, &[]);
    let mut is_complete = true;
    for n in LENGTHS {
        let mut numbers = |count: usize, range: std::ops::Range<i64>| {
            (0..count).map(|_| random.i64(range.clone())).collect::<Vec<_>>()
        };
        let scalars = [vec![n as i64], numbers(2, -2..12)].concat();
        let arrays = [numbers(n + 12, -9..10), numbers(n + 12, -9..10), numbers(n, 97..105)];
        let given =
            ["n", "p", "q"].iter().zip(&scalars).map(|(name, value)| format!("--eval={name}={value}"));
        let lists = ["a", "b", "s"]
            .iter()
            .zip(&arrays)
            .map(|(name, values)| format!("--eval={name}={{{}}}", listed(values, ",")));
        let arguments: Vec<String> = ["spec", "test.c", "--format=json", "--effort=1"]
            .map(String::from)
            .into_iter()
            .chain(given)
            .chain(lists)
            .collect();
        let evaluated = folder.symeval(&arguments.iter().map(String::as_str).collect::<Vec<_>>());
        if evaluated.status == 2
            && ["was not summarised", "limit"].iter().any(|excuse| evaluated.stderr.contains(excuse))
        {
            return false;
        }
        let report = evaluated.json();
        is_complete &= report["complete"] == true;
        let mut input = listed(&scalars, " ");
        arrays.iter().for_each(|values| write!(input, " {} {}", values.len(), listed(values, " ")).unwrap());
        let native = folder
            .command(folder.path("native"), &[&input])
            .env("ASAN_OPTIONS", "detect_leaks=0:symbolize=0")
            .output();
        let native = support::Output::from(native.unwrap());
        let context =
            format!("seed {seed}, n, p, q = {scalars:?}\n{source}{}{}", report["reason"], native.stderr);
        match report["outcome"].as_str().unwrap() {
            "unknown" => {}
            "precondition" => assert_ne!(native.status, 0, "{context}"),
            _ => {
                assert_eq!(native.status, 0, "{context}");
                for (name, value) in native.stdout.lines().map(|line| line.split_once(' ').unwrap()) {
                    let index = name.split(['[', ']']).nth(1).map_or(0, |index| index.parse().unwrap());
                    let old = ["a[", "b["]
                        .iter()
                        .position(|array| name.starts_with(array))
                        .and_then(|at| arrays[at].get(index));
                    let outputs = [name, &name.replace("*total", "total[0]")]
                        .map(|name| report["outputs"][name].as_str());
                    let specified =
                        outputs[0].or(outputs[1]).map_or(old.unwrap_or(&0).to_string(), String::from);
                    assert_eq!(specified, value, "{name} in {context}");
                }
            }
        }
    }
    is_complete
}

fn listed(values: &[i64], joint: &str) -> String {
    values.iter().map(i64::to_string).collect::<Vec<_>>().join(joint)
}

const MAIN: &str = r#"
#include <stdio.h>
#include <stdlib.h>

enum { CELLS = 2700 };
long f(int n, int p, int q, int *a, int *b, unsigned char *s, long *total, long *out);
void note(long x) {}
static char *rest;
static long next(void) { return strtol(rest, &rest, 10); }

int main(int count, char **words) {
    rest = words[1];
    int n = next(), p = next(), q = next(), *a = calloc(8 * CELLS, 4), *b = calloc(8 * CELLS, 4);
    unsigned char *s = calloc(CELLS, 1);
    long total = 0, out[7] = {0};
    for (int i = 0, size = next(); i < size; i++) a[i] = next();
    for (int i = 0, size = next(); i < size; i++) b[i] = next();
    for (int i = 0, size = next(); i < size; i++) s[i] = next();
    printf("result %ld\n", f(n, p, q, a, b, s, &total, out));
    printf("*total %ld\n", total);
    for (int i = 0; i < 7; i++) printf("out[%d] %ld\n", i, out[i]);
    for (int i = 0; i < CELLS; i++) printf("a[%d] %d\nb[%d] %d\n", i, a[i], i, b[i]);
}
"#;
