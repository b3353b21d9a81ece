//! Seeded random formulas in every logic, answered by us and by z3. `SYMEVAL_ROUNDS` sets how many of each,
//! and `SYMEVAL_SEED` the first seed.

use fastrand::Rng;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;
use symeval_smtlib::SolverOptions;
use symeval_solver::{Budget, Layer};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Logic {
    Lia,
    Lra,
    Nia,
    Nra,
    Bv,
    Abv,
    Fp,
}

const LOGICS: [Logic; 7] = [Logic::Lia, Logic::Lra, Logic::Nia, Logic::Nra, Logic::Bv, Logic::Abv, Logic::Fp];

#[test]
fn random_formulas_get_the_answers_of_z3() {
    if !has_z3() {
        return;
    }
    let setting =
        |name, default: u64| std::env::var(name).map_or(default, |text| text.parse().expect("a number"));
    let (rounds, first) = (setting("SYMEVAL_ROUNDS", 40), setting("SYMEVAL_SEED", 0));
    for logic in LOGICS {
        let scripts: Vec<String> =
            (first..first + rounds).map(|seed| Generator::new(logic, seed).script()).collect();
        let (mut agreed, mut unsat, mut open) = (0, 0, 0);
        for (seed, (script, expected)) in (first as usize..).zip(scripts.iter().zip(z3(&scripts))) {
            // Without the quick layers, more formulas reach the deep ones.
            let mut options = SolverOptions::default();
            options.disabled =
                [&[][..], &[Layer::Search, Layer::Intervals], &[Layer::Search, Layer::Sat]][seed % 3].into();
            let answer = ours(script, &options, Duration::from_millis(50));
            if answer == "unknown" || expected == "unknown" {
                open += usize::from(answer == "unknown");
                continue;
            }
            assert_eq!(answer, expected, "{logic:?}, seed {seed}:\n{script}");
            agreed += 1;
            unsat += usize::from(answer == "unsat");
        }
        println!("{logic:?}: {agreed} of {rounds} agree, {unsat} of them unsat; we leave {open} unknown");
        assert!(unsat > 0 && agreed > unsat, "{logic:?} is not exercised");
    }
}

#[test]
fn z3_agrees_on_the_queries_that_we_print() {
    if !has_z3() {
        return;
    }
    let mut options = SolverOptions::default();
    (options.command, options.cross_check) = (Some("z3 -in -t:300".into()), true);
    for (logic, seed) in [Logic::Lia, Logic::Lra, Logic::Bv, Logic::Abv, Logic::Fp]
        .into_iter()
        .flat_map(|logic| (0..12).map(move |seed| (logic, seed)))
    {
        let script = Generator::new(logic, seed).script();
        assert_ne!(
            ours(&script, &options, Duration::from_secs(600)),
            "unknown",
            "{logic:?}, seed {seed}:\n{script}"
        );
    }
}

#[test]
fn z3_can_be_the_only_layer() {
    if !has_z3() {
        return;
    }
    let mut options = SolverOptions::default();
    options.command = Some("z3 -in".into());
    options.disabled = Layer::ALL.iter().copied().filter(|&layer| layer != Layer::Outside).collect();
    for (logic, seed) in
        [Logic::Lra, Logic::Abv].into_iter().flat_map(|logic| (0..6).map(move |seed| (logic, seed)))
    {
        let (script, time) = (Generator::new(logic, seed).script(), Duration::from_secs(600));
        assert_eq!(ours(&script, &options, time), ours(&script, &SolverOptions::default(), time), "{script}");
    }
}

/// The values of terms that the solver has not seen must fit the assertions, and each other.
#[test]
fn z3_accepts_the_values_that_we_give() {
    if !has_z3() {
        return;
    }
    let mut scripts = Vec::new();
    for (logic, seed) in [Logic::Lia, Logic::Bv, Logic::Abv, Logic::Fp]
        .into_iter()
        .flat_map(|logic| (0..30).map(move |seed| (logic, seed)))
    {
        let mut generator = Generator::new(logic, seed);
        let script = generator.script();
        let sort = script
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("(declare-const x "))
            .expect("x comes first");
        let uses = format!("(declare-fun f ({sort} {sort}\n(assert (distinct (f x) (f y) z))\n(check-sat)\n");
        let script = script.replace("(check-sat)\n", &uses);
        let mut wanted: Vec<String> =
            ["x", "y", "z", "(f x)", "(f (ite (= x y) z y))", "(f z)"].map(String::from).into();
        wanted.extend((0..6).map(|_| generator.condition(2)));
        if logic == Logic::Abv {
            wanted.extend(["a", "b", "(= a b)", "(= a (store b x y))"].map(String::from));
        }
        let asked: String = wanted.iter().map(|term| format!("(get-value ({term}))\n")).collect();
        let (budget, mut lines) = (|| Budget::lasting(Duration::from_secs(600)), Vec::new());
        let solver = &mut SolverOptions::default().solver();
        let outcome = symeval_smtlib::run(&format!("{script}{asked}"), solver, &budget, &mut |line| {
            lines.push(line.to_string())
        });
        if lines[0] == "sat" {
            outcome.unwrap_or_else(|error| panic!("{error} in\n{script}{asked}"));
            let values: String =
                lines[1..].iter().map(|pair| format!("(assert (= {})\n", &pair[2..pair.len() - 1])).collect();
            scripts.push(script.replace("(check-sat)\n", &(values + "(check-sat)\n")));
        }
    }
    let answers = z3(&scripts);
    assert_eq!(scripts.iter().zip(&answers).find(|(_, answer)| *answer == "unsat"), None);
    assert!(answers.iter().any(|answer| answer == "sat"));
}

fn has_z3() -> bool {
    let found = Command::new("z3").arg("--version").output().is_ok();
    assert!(found || std::env::var_os("SYMEVAL_NO_SKIP").is_none(), "z3 is not installed");
    if !found {
        println!("skipped: z3 is not installed");
    }
    found
}

fn ours(script: &str, options: &SolverOptions, time: Duration) -> String {
    let mut answer = String::new();
    // Reading has a budget too, and must not be what runs out.
    let commands = std::cell::Cell::new(script.lines().count() + 1);
    let budget = || {
        Budget::lasting(if commands.replace(commands.get() - 1) == 1 {
            time
        } else {
            Duration::from_secs(600)
        })
    };
    let result =
        symeval_smtlib::run(script, &mut options.solver(), &budget, &mut |line| answer = line.to_string());
    result.map(|()| answer).unwrap_or_else(|error| panic!("{error} in\n{script}"))
}

fn z3(scripts: &[String]) -> Vec<String> {
    let mut z3 = Command::new("z3")
        .args(["-in", "-t:150"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("z3");
    let (mut input, text) = (
        z3.stdin.take().expect("piped"),
        scripts.iter().map(|script| format!("(push)\n{script}(pop)\n")).collect::<String>(),
    );
    std::thread::spawn(move || input.write_all(text.as_bytes()));
    let output = String::from_utf8(z3.wait_with_output().expect("z3 ends").stdout).expect("text");
    assert_eq!(
        output.lines().count(),
        scripts.len(),
        "{:?}",
        output.lines().find(|line| line.contains("error"))
    );
    output.lines().map(String::from).collect()
}

struct Generator {
    logic: Logic,
    rng: Rng,
    /// Of bit-vectors, or the exponent and precision of floats.
    size: (u32, u32),
}

impl Generator {
    fn new(logic: Logic, seed: u64) -> Generator {
        let mut rng = Rng::with_seed(seed * 8 + logic as u64);
        let sizes: &[_] = if logic == Logic::Fp {
            &[(3, 4), (4, 5), (5, 11)]
        } else {
            &[(2, 0), (4, 0), (7, 0), (16, 0), (32, 0)]
        };
        Generator { logic, size: sizes[rng.usize(..sizes.len())], rng }
    }

    /// One command on each line.
    fn script(&mut self) -> String {
        let sort = match self.logic {
            Logic::Lia | Logic::Nia => "Int".into(),
            Logic::Lra | Logic::Nra => "Real".into(),
            Logic::Bv | Logic::Abv => format!("(_ BitVec {})", self.size.0),
            Logic::Fp => format!("(_ FloatingPoint {} {})", self.size.0, self.size.1),
        };
        let mut script: String =
            ["x", "y", "z"].map(|name| format!("(declare-const {name} {sort})\n")).concat();
        if self.logic == Logic::Abv {
            script +=
                &["a", "b"].map(|name| format!("(declare-const {name} (Array {sort} {sort}))\n")).concat();
        }
        for _ in 0..self.rng.u8(2..8) {
            let depth = self.rng.u32(1..4);
            script += &format!("(assert {})\n", self.condition(depth));
        }
        script + "(check-sat)\n"
    }

    fn condition(&mut self, depth: u32) -> String {
        let atoms: &[&str] = match self.logic {
            _ if depth > 1 && self.rng.u8(..3) == 0 => {
                &["(or P P)", "(or P P P)", "(and P P)", "(not P)", "(=> P P)", "(xor P P)", "(ite P P P)"]
            }
            Logic::Abv if self.rng.u8(..6) == 0 => &["(= A A)", "(distinct A A)"],
            Logic::Bv | Logic::Abv => {
                &["(= T T)", "(distinct T T)", "(bvult T T)", "(bvuge T T)", "(bvslt T T)", "(bvsge T T)"]
            }
            Logic::Fp => &[
                "(= T T)",
                "(fp.eq T T)",
                "(fp.lt T T)",
                "(fp.geq T T)",
                "(not (fp.leq T T))",
                "(fp.isNormal T)",
                "(fp.isSubnormal T)",
                "(fp.isZero T)",
                "(fp.isNaN T)",
                "(fp.isInfinite T)",
                "(fp.isNegative T)",
                "(fp.isPositive T)",
            ],
            _ => &["(= T T)", "(distinct T T)", "(< T T)", "(<= T T)", "(> T T)", "(>= T T)"],
        };
        self.fill(atoms, depth)
    }

    fn term(&mut self, depth: u32) -> String {
        let forms: &[&str] = match self.logic {
            _ if depth == 0 || self.rng.u8(..5) == 0 => &["x", "y", "z", "K"],
            _ if self.rng.u8(..10) == 0 => &["(ite P T T)"],
            Logic::Nia if self.rng.bool() => &["(* T T)", "(* T T)", "(* T T)", "(div T T)", "(mod T T)"],
            Logic::Nra if self.rng.bool() => &["(* T T)", "(* T T)", "(* T T)", "(/ T T)"],
            Logic::Lia | Logic::Nia => &[
                "(+ T T)",
                "(+ T T)",
                "(- T T)",
                "(* K T)",
                "(* K T)",
                "(div T 3)",
                "(mod T (- 4))",
                "(abs T)",
            ],
            Logic::Lra | Logic::Nra => &["(+ T T)", "(- T T)", "(* K T)", "(- T)", "(/ T 3.0)"],
            Logic::Abv if self.rng.bool() => &["(select A T)"],
            Logic::Abv => &["(bvadd T T)", "(bvxor T T)", "(bvand T T)"],
            Logic::Bv => &[
                "(bvadd T T)",
                "(bvsub T T)",
                "(bvmul T T)",
                "(bvmul K T)",
                "(bvudiv T T)",
                "(bvurem T T)",
                "(bvsdiv T T)",
                "(bvsrem T T)",
                "(bvsmod T T)",
                "(bvand T T)",
                "(bvor T T)",
                "(bvxnor T T)",
                "(bvshl T T)",
                "(bvlshr T T)",
                "(bvashr T T)",
                "(bvneg T)",
                "((_ rotate_left 3) T)",
                "((_ extract W 1) ((_ sign_extend 1) T))",
                "((_ extract W 1) (concat T T))",
            ],
            Logic::Fp => &[
                "(fp.add R T T)",
                "(fp.sub R T T)",
                "(fp.mul R T T)",
                "(fp.div R T T)",
                "(fp.sqrt R T)",
                "(fp.neg T)",
                "(fp.abs T)",
                "(fp.roundToIntegral R T)",
                "((_ to_fp F) R ((_ to_fp 3 3) R T))",
                "(fp.max T (fp.abs T))",
            ],
        };
        self.fill(forms, depth)
    }

    /// One of the forms, with each capital letter that stands alone replaced.
    fn fill(&mut self, forms: &[&str], depth: u32) -> String {
        let (form, below) = (forms[self.rng.usize(..forms.len())], depth.saturating_sub(1));
        let part = |word: &str| {
            let (letter, closing) = word.split_at(word.find([')', ' ']).unwrap_or(word.len()));
            let filled = match letter {
                "T" => self.term(below),
                "P" => self.condition(below),
                "K" => self.constant(),
                "A" if below > 0 => {
                    self.fill(&["a", "b", "(store A T T)", "(store A T T)", "(ite P A A)"], below)
                }
                "A" => self.fill(&["a", "b"], 0),
                "R" => self.fill(&["RNE", "RNE", "RNA", "RTP", "RTN", "RTZ"], 0),
                "W" => self.size.0.to_string(),
                "F" => format!("{} {}", self.size.0, self.size.1),
                _ => letter.into(),
            };
            filled + closing
        };
        form.split_inclusive(' ').map(part).collect()
    }

    fn constant(&mut self) -> String {
        let (small, width) = (self.rng.u64(..9), self.size.0 + self.size.1);
        let edgy =
            [small, small.wrapping_neg(), 1 << self.rng.u32(..width), self.rng.u64(..)][self.rng.usize(..4)];
        let bits = format!("(_ bv{} {width})", edgy & (u64::MAX >> (64 - width)));
        let number = match self.logic {
            Logic::Bv | Logic::Abv => return bits,
            Logic::Fp => return format!("((_ to_fp {} {}) {bits})", self.size.0, self.size.1),
            Logic::Lia | Logic::Nia => small.to_string(),
            Logic::Lra | Logic::Nra => format!("{small}.{}", 5 * self.rng.u8(..2)),
        };
        if self.rng.bool() { number } else { format!("(- {number})") }
    }
}
