//! Runs the `console` blocks of the manual. In their output, a line `...` stands for any lines.

mod support;

use support::{Folder, ROOT, outside_file};

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/docs/{name}.md")).unwrap()
}

fn fits(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..])),
        [line, rest @ ..] => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

fn replay(page: &str, folder: &Folder) {
    let script = blocks(page, "console").concat();
    assert!(script.starts_with("$ symeval "));
    for step in format!("\n{script}").split("\n$ symeval ").skip(1) {
        let lines: Vec<&str> = step.lines().collect();
        let words = shlex::split(lines[0]).unwrap();
        let output = folder.symeval(&words.iter().map(String::as_str).collect::<Vec<_>>());
        let printed = if output.status == 2 { output.stderr } else { output.stdout };
        assert!(fits(&lines[1..], &printed.lines().collect::<Vec<_>>()), "{step}\nprints\n{printed}");
    }
}

fn check(name: &str) {
    replay(&page(name), &Folder::examples());
}

programs! { findings, ci, clusters, spec, equiv }

#[test]
fn tutorial() {
    let Some(zlib) = outside_file("SYMEVAL_ZLIB") else { return };
    let (page, folder) = (page("tutorial"), Folder::new());
    folder.run("cp", &["-r", &format!("{}/.", zlib.display()), "."]).expect(0, &[]);
    folder.write("symeval.toml", blocks(&page, "toml")[0]);
    replay(&page, &folder);
}

#[test]
fn every_link_leads_to_a_file() {
    let pages = std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|page| page.unwrap().path());
    for path in pages.chain([format!("{ROOT}/README.md").into()]) {
        let text = std::fs::read_to_string(&path).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for target in prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(
                target.contains("://") || path.with_file_name(target).exists(),
                "{}: {target}",
                path.display()
            );
        }
    }
}
