//! Random loop nests with guards, indirect subscripts and a scalar, in the macros of `traced.h`.

use fastrand::Rng;

pub struct Nests {
    random: Rng,
    text: String,
}

const COUNTERS: [&str; 3] = ["i", "j", "k"];

/// The routines are `f0`, `f1` and so on. Every subscript is valid for `n` up to 4 and elements of `b` below 4.
pub fn program(seed: u64, count: usize) -> String {
    let mut nests = Nests { random: Rng::with_seed(seed), text: "#include \"traced.h\"\n".into() };
    for number in 0..count {
        nests.text +=
            &format!("void f{number}(int n, int a[1024], int b[4]) {{\nint s; TRACE(s); W(s, 0);\n");
        nests.statement(0);
        nests.repeat(0);
        nests.statement(0);
        nests.text += "}\n";
    }
    nests.text
}

/// The option that states those limits.
pub fn domain() -> String {
    (0..4)
        .fold("--assume=n >= 0 && n <= 4".into(), |text, at| format!("{text} && b[{at}] >= 0 && b[{at}] < 4"))
}

impl Nests {
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())]
    }

    /// From 0 to 3.
    fn small(&mut self, depth: usize) -> String {
        match self.random.usize(..depth + 1).checked_sub(1) {
            Some(level) => COUNTERS[level].into(),
            None if depth > 0 && self.random.bool() => COUNTERS[depth - 1].into(),
            None => self.random.u32(..4).to_string(),
        }
    }

    fn subscript(&mut self, depth: usize) -> String {
        let (x, y, shift) = (self.small(depth), self.small(depth), 100 + self.random.u32(..3));
        let form = match self.random.u32(..14) {
            0 => format!("{x} + {y}"),
            1 => format!("2 * {x}"),
            2 => format!("{x} / 2"),
            3 => format!("n - {x}"),
            4 => format!("R(b[{x}])"),
            5 => format!("n * {x} + {y}"),
            6 => "R(s)".into(),
            7 => format!("({x} - {y}) % 2"),
            8 => format!("n + {x}"),
            9 => format!("(int)((unsigned)({x} - 1) & 3)"),
            _ => x,
        };
        format!("{shift} + {form}")
    }

    fn condition(&mut self, depth: usize) -> String {
        let (x, y) = (self.small(depth), self.small(depth));
        match self.random.u32(..7) {
            0 => format!("{x} % 2 == 0"),
            1 => format!("R(b[{x}]) > 1"),
            2 => format!("{x} == n - 1"),
            3 => format!("R(s) < {x}"),
            4 => format!("{x} != {y} && n > 2"),
            5 => format!("(unsigned)({x} - 1) < 2 || R(b[{y}]) == {x}"),
            _ => format!("{x} < {y}"),
        }
    }

    fn repeat(&mut self, depth: usize) {
        let (i, outer) = (COUNTERS[depth], self.small(depth));
        let head = match self.random.u32(..9) {
            0 => format!("int {i} = n - 1; {i} >= 0; {i}--"),
            1 => format!("int {i} = 0; {i} < n; {i} += 2"),
            2 => format!("int {i} = {outer}; {i} < n; {i}++"),
            3 => format!("int {i} = 0; {i} <= {outer}; {i}++"),
            4 => format!("int {i} = 0; {i} != n; {i}++"),
            _ => format!("int {i} = 0; {i} < n; {i}++"),
        };
        self.text += &format!("LOOP(({head})) {{\n");
        for _ in 0..self.random.u32(1..=if depth == 0 { 3 } else { 2 }) {
            match self.random.u32(..12) {
                0..4 if depth == 0 => self.repeat(1),
                0 if depth == 1 => self.repeat(2),
                4 if self.random.bool() => {
                    let (condition, jump) = (self.condition(depth + 1), self.pick(&["break", "continue"]));
                    self.text += &format!("if ({condition}) {jump};\n");
                }
                5..8 => {
                    let condition = self.condition(depth + 1);
                    self.text += &format!("if ({condition}) {{\n");
                    self.statement(depth + 1);
                    if self.random.bool() {
                        self.text += "} else {\n";
                        self.statement(depth + 1);
                    }
                    self.text += "}\n";
                }
                _ => self.statement(depth + 1),
            }
        }
        self.text += "}\n";
    }

    fn statement(&mut self, depth: usize) {
        let (x, y, to, from) =
            (self.small(depth), self.small(depth), self.subscript(depth), self.subscript(depth));
        self.text += &match self.random.u32(..12) {
            0 => "W(s, R(s) + 1);\n".into(),
            1 => format!("W(s, {x});\n"),
            2 => format!("W(s, R(b[{x}]));\n"),
            3 => format!("W(b[{x}], 3 - R(b[{y}]));\n"),
            4..7 => format!("W(a[{to}], {x});\n"),
            7 => format!("W(a[{to}], R(a[{to}]) ^ 1);\n"),
            _ => format!("W(a[{to}], R(a[{from}]));\n"),
        };
    }
}
