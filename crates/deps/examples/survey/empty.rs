//! Rewrites `for` loops so that an input decides whether they have any iteration.

use serde_json::Value;

use crate::Result;

/// The depth whose loops are skipped.
pub const VARIABLE: &str = "EMPTY_DEPTH";

/// Follows the source in a build, where symeval does not see it.
pub const SETTING: &str = "#include <stdlib.h>\nint empty_depth;\n\
    __attribute__((constructor)) static void set_depth(void) { empty_depth = atoi(getenv(\"EMPTY_DEPTH\") ?: \"-1\"); }\n";

pub fn skippable(source: &str, loops: &[&Value]) -> Result<String> {
    let mut lines: Vec<String> = source.lines().map(String::from).collect();
    for nest in loops {
        let number = nest["line"].as_u64().ok_or("a loop has no line")?;
        let line = &mut lines[number as usize - 1];
        *line = skippable_one(line, &nest["depth"]).ok_or(format!("line {number} is no plain `for`"))?;
    }
    Ok(format!("extern int empty_depth;\n{}\n", lines.join("\n")))
}

fn skippable_one(line: &str, depth: &Value) -> Option<String> {
    let [start, test, rest] = line.splitn(3, ';').collect::<Vec<_>>()[..] else { return None };
    let at = test.find(['<', '>'])?;
    let (comparison, bound) = test.split_at(at + 1 + usize::from(test[at + 1..].starts_with('=')));
    let beyond = if comparison.contains('<') { -100_000 } else { 100_000 };
    Some(format!("{start};{comparison} (empty_depth == {depth} ? {beyond} : {bound});{rest}"))
}
