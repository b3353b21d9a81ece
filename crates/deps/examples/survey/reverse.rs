//! Rewrites `for` loops to run their iterations backwards, with the meaning that their clauses have in OpenMP.

use serde_json::Value;

use crate::{Result, text};

pub fn reverse(source: &str, loops: &[&Value]) -> Result<String> {
    let mut lines: Vec<String> = source.lines().map(String::from).collect();
    for nest in loops {
        let number = nest["line"].as_u64().ok_or("a loop has no line")?;
        let line = &mut lines[number as usize - 1];
        *line = reverse_one(line, nest, number).ok_or(format!("line {number} is no plain `for`"))?;
    }
    Ok(lines.join("\n") + "\n")
}

fn reverse_one(line: &str, nest: &Value, number: u64) -> Option<String> {
    let (before, rest) = line.split_once("for")?;
    let [start, test, rest] = rest.trim_start().strip_prefix('(')?.splitn(3, ';').collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let (step, after) = rest.split_once(')')?;
    let list = |field: &str| nest[field].as_array().into_iter().flatten();
    // These run before the loop, before each iteration, after the last iteration, and after the loop.
    let [mut opening, mut each, mut last, mut closing] = [const { String::new() }; 4];
    for name in list("private").chain(list("lastprivate")).map(text).filter(|&name| nest["counter"] != name) {
        each += &format!("__builtin_memset(&{name}, 0x7f, sizeof {name}); ");
    }
    let copy = |to: &str, from: &str, name: &str| format!("__builtin_memcpy({to}, {from}, sizeof {name}); ");
    let linear = list("linear").map(|clause| (text(&clause["variable"]), Some(text(&clause["step"]))));
    let mut storage = String::new();
    for (name, step) in linear.chain(list("lastprivate").map(|name| (text(name), None))) {
        let (variable, first, kept) =
            (format!("&{name}"), format!("{name}_first{number}"), format!("{name}_kept{number}"));
        storage += &format!(", {first}[2], {kept}[2]");
        opening += &(copy(&first, &variable, name) + &copy(&kept, &variable, name));
        each.extend(
            step.map(|step| copy(&variable, &first, name) + &format!("{name} += k{number} * ({step}); ")),
        );
        last += &copy(&kept, &variable, name);
        closing += &copy(&variable, &kept, name);
    }
    let (count, k, runs) = (format!("n{number}"), format!("k{number}"), format!("r{number}"));
    Some(format!(
        "{before}for (long {runs} = 0{storage}, {count} = ({{ long c_ = 0; {opening} for ({start}; {test}; {step}) c_++; c_; }}), \
         {k} = {count} - 1; {k} >= 0 || ({{ {closing} 0; }}); ({{ if ({k} == {count} - 1) {{ {last} }} }}), {k}--, {runs} = 0) \
         for ({start}; !{runs}++ && ({{ for (long s_ = 0; s_ < {k}; s_++) {step}; {each} 1; }}); {step}){after}"
    ))
}
