//! Reads the first report of AddressSanitizer, LeakSanitizer or UndefinedBehaviorSanitizer.

use std::path::Path;

pub(super) struct Finding<'a> {
    pub message: &'a str,
    /// Files and lines, innermost first.
    pub stack: Vec<(&'a Path, usize)>,
}

pub(super) fn first(output: &str) -> Option<Finding<'_>> {
    let mut lines = output.lines();
    let (message, place) = lines.find_map(|line| match line.split_once(": runtime error: ") {
        Some((place, message)) => Some((message, last_place(place))),
        None => Some((line.split_once("ERROR: ")?.1.split_once("Sanitizer: ")?.1, None)),
    })?;
    let is_frame = |line: &&str| line.trim_start().starts_with('#');
    let frames = lines.skip_while(|line| !is_frame(line)).take_while(is_frame);
    let stack = match place {
        Some(place) => vec![place],
        None => frames.filter_map(last_place).collect(),
    };
    Some(Finding { message: message.split(" on ").next().unwrap_or(message), stack })
}

/// From text that ends in `file:line` or `file:line:column`.
fn last_place(text: &str) -> Option<(&Path, usize)> {
    let word = text.find(" /").or(text.rfind(' ')).map_or(text, |space| &text[space + 1..]);
    let mut parts = word.split(':');
    Some((Path::new(parts.next()?), parts.next()?.parse().ok()?))
}

impl Finding<'_> {
    /// The kinds of check that would have to fail. An unset value can be behind any fault but a leak.
    pub fn kinds(&self) -> &'static [&'static str] {
        let says = |words: &[&str]| words.iter().any(|word| self.message.contains(word));
        if says(&["memory leaks"]) {
            &["leak"]
        } else if says(&["integer overflow", "shift", "division", "negation", "outside the range"]) {
            &["overflow", "shift", "division-by-zero", "conversion", "uninitialised"]
        } else {
            &["bounds", "null", "use-after-free", "bad-free", "uninitialised"]
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_stack_of_the_first_report_counts() {
        let output = "ok 1\n==7==ERROR: AddressSanitizer: heap-use-after-free on address 0x1\nREAD of size 1
    #0 0x2 in memcpy (/lib/libasan.so+0x3)\n    #1 0x4 in get /a b/c.c:12:5\n    #2 0x5 in main t.c:3\n
freed here:\n    #0 0x6 in drop /a b/c.c:20\nc.c:1:2: runtime error: shift exponent 40 is too large";
        let finding = first(output).unwrap();
        assert_eq!(finding.message, "heap-use-after-free");
        assert_eq!(finding.stack, [(Path::new("/a b/c.c"), 12), (Path::new("t.c"), 3)]);
        let finding = first(output.lines().last().unwrap()).unwrap();
        assert!(finding.stack == [(Path::new("c.c"), 1)] && finding.kinds().contains(&"shift"));
        assert!(first("ERROR: a test failed").is_none());
    }
}
