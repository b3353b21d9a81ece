//! Random programs over a small input space, against gcc's build run on every input.
//!
//! Each symbolic policy must prove that the routine equals gcc's table of results, and must find the one
//! input at which a copy of the table was changed.

mod random;
mod support;

use fastrand::Rng;
use support::Folder;

const PROLOGUE: &str = "
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
typedef unsigned u;
struct item { unsigned short tag; u low : 3, high : 11; int sign : 5; u *link; u wide; };
union pun { u words[20]; unsigned short halves[40]; unsigned char bytes[80]; };
static const u primes[5] = {2, 3, 5, 7, 11};
static unsigned char steps[3] = {4, 0, 9};
static u tally;
static u count(u more) { return tally += more; }
static u mix(u x, u y) { if (x & 1) return x + y; return (x >> 1) ^ (y << 2); }
static u routine(u a, u b) {
    u x = a * 5 + 1, y = b, z = 9, cells[4] = {3, 1, 4, 1}, *p = &z;
    struct item items[3] = {{1, 2, 3, -4, &z, 5}, {6, 7, 8, 9, cells, 10}, {0, 0, 0, 0, cells + 2, 0}};
    union pun m = {{0x01020304, 0xa0b0c0d0, [15] = 77, 0x11223344}};
    unsigned _Complex c = 3 + 4i;
    char text[8] = \"a1b22\";
    tally = 6;
";

const EPILOGUE: &str = "
    u sum = x ^ y * 3 ^ z * 5 ^ *p ^ tally * 7 ^ __real__ c * 9 ^ __imag__ c * 11 ^ text[1];
    for (int i = 0; i < 4; i++) sum += cells[i] << i;
    for (int i = 0; i < 20; i++) sum ^= m.words[i] + i;
    for (int i = 0; i < 3; i++) sum += items[i].tag + items[i].low + items[i].high + items[i].sign + *items[i].link;
    return sum;
}
";

struct Generator(Rng);

impl Generator {
    fn place(&mut self, depth: u32) -> String {
        let index = self.expression(depth);
        match self.0.u32(..14) {
            0 => "x".into(),
            1 => "y".into(),
            2 => "*p".into(),
            3 => format!("cells[{index} % 4]"),
            4 => format!("m.words[{index} % 20]"),
            5 => format!("m.halves[{index} % 40]"),
            6 => format!("m.bytes[58 + {index} % 12]"),
            8 => "tally".into(),
            9 => format!("{} c", self.0.choice(["__real__", "__imag__"]).unwrap()),
            7 => format!("*items[{index} % 3].link"),
            _ => format!(
                "items[{index} % 3].{}",
                self.0.choice(["tag", "low", "high", "sign", "wide"]).unwrap()
            ),
        }
    }

    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self.0.choice(["a", "b", "x", "y", "1u", "2u", "7u"]).unwrap().into();
        }
        let (left, right) = (self.expression(depth - 1), self.expression(depth - 1));
        match self.0.u32(..12) {
            0..3 => format!("(u){}", self.place(depth - 1)),
            3 => format!("mix({left}, {right})"),
            4 => format!("(u)((signed char){left} < (int){right})"),
            5 => format!("({left} >> {right} % 32)"),
            6 => format!("(primes[{left} % 5] + steps[{right} % 3])"),
            7 => format!("(u)abs((signed char){left})"),
            8 => format!("(u)strlen(text + {left} % 6)"),
            _ => format!("({left} {} {right})", self.0.choice(["+", "-", "^", "&", "|"]).unwrap()),
        }
    }

    fn statement(&mut self, depth: u32) -> String {
        let (first, second, third) = (self.expression(1), self.expression(1), self.expression(0));
        match self.0.u32(..if depth == 0 { 9 } else { 14 }) {
            0 => format!("memmove(m.bytes + 56 + {first} % 9, m.bytes + {second} % 64, {third} % 12);"),
            1 => format!("memset(m.bytes + {first} % 70, {second}, {third} % 10);"),
            2 => format!("items[{first} % 3] = items[{second} % 3];"),
            3 => format!("p = {first} & 1 ? &cells[{second} % 4] : items[{third} % 3].link;"),
            4 => format!("items[{first} % 3].link = p;"),
            5 => match self.0.u32(..4) {
                0 => format!("y = count({first});"),
                1 => format!("c = ~c + {first};"),
                2 => format!("text[{first} % 7] = {second} % 3;"),
                _ => format!("x += memcmp(text, \"a1c\", {third} % 4) < 0;"),
            },
            6..9 => format!("{} = {};", self.place(1), self.expression(2)),
            9 | 10 => format!(
                "if ({first} < {second} || {third} & 4) {{ {} }} else {{ {} }}",
                self.block(depth),
                self.block(depth)
            ),
            11 => format!(
                "for (u i = {first} % 3; i; i--) {{ {} if ({second} & 8) break; }}",
                self.block(depth)
            ),
            12 => format!(
                "switch ({first} % 5) {{ case 0: {} case 3: {} break; default: y++; }}",
                self.block(depth),
                self.block(depth)
            ),
            _ => format!("if ({first} % 7 == 3) return {second};"),
        }
    }

    fn block(&mut self, depth: u32) -> String {
        (0..self.0.u32(1..3)).map(|_| self.statement(depth - 1)).collect()
    }
}

/// Says whether both policies finished.
fn check(seed: u64) -> bool {
    let mut generator = Generator(Rng::with_seed(seed));
    let body: Vec<String> = (0..4).map(|_| generator.statement(2)).collect();
    let routine = format!("{PROLOGUE}{}{EPILOGUE}", body.join("\n"));
    let main = r#"int main(void) { for (u i = 0; i < 32; i++) printf("%uu,", routine(i / 4, i % 4)); }"#;
    let folder = Folder::with("native.c", format!("{routine}{main}"));
    assert_eq!(folder.run("cc", &["-w", "native.c", "-o", "native"]).status, 0, "{routine}");
    let table = folder.run(folder.path("native"), &[]).stdout;
    assert_eq!(folder.symeval(&["run", "native.c"]).stdout, table, "seed {seed}:\n{routine}");

    let changed = generator.0.u32(..32);
    let entries = format!(
        "static const u table[] = {{{table}}};
        void same(u i) {{ if (i < 32) assert(routine(i / 4, i % 4) == table[i]); }}
        void changed(u i) {{ if (i < 32) assert(routine(i / 4, i % 4) == table[i] + (i == {changed})); }}"
    );
    folder.write("test.c", format!("{routine}{entries}"));
    let mut has_finished = true;
    for policy in ["--policy=forking", "--policy=merging"] {
        let report = folder.symeval(&["check", "test.c", "--format=json", "--effort=15", policy]).json();
        let mut open: Vec<_> = report["checks"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|check| check["verdict"] != "proved")
            .collect();
        let is_cut = |check: &mut &serde_json::Value| check["reason"].as_str().unwrap().contains("effort");
        let cut = Vec::from_iter(open.extract_if(.., is_cut));
        has_finished &= cut.is_empty();
        let is_pending = open.is_empty()
            && cut.iter().any(|check| check["function"] == "changed" && check["kind"] == "assertion");
        let found = is_pending
            || matches!(open[..], [only] if only["function"] == "changed" && only["inputs"][0]["value"] == changed.to_string().as_str());
        assert!(found, "seed {seed} with {policy}: {open:#?}\n{routine}{entries}");
    }
    has_finished
}

#[test]
fn symbolic_policies_agree_with_gcc() {
    let seeds = random::seeds(14);
    let (all, finished) = (seeds.clone().count(), seeds.filter(|&seed| check(seed)).count());
    eprintln!("{finished} of {all} programs are decided");
    assert!(finished * 10 >= all * 9 - 9);
}
