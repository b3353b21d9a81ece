//! What other tools read: SARIF, BenchExec's module, completions, the man page and the packages.

mod support;

use serde_json::json;
use support::{Folder, Output, ROOT, SYMEVAL, is_installed, outside_file};

#[test]
fn sarif_meets_its_schema_and_has_each_step() {
    let source = "#include <stdlib.h>
        int stale(int *kept) { int *p = malloc(4); free(p); return *p + *kept; }
        unsigned known(unsigned n) { return 1 / n; } // symeval: ignore all
        int hardware(void) { return *(int *)0x4000000; }";
    let folder = Folder::examples();
    folder.write("examples/meter/my file #1.c", source);
    folder.write("examples/meter/bad.c", "not C");
    folder
        .symeval(&["check", "examples/meter", "--format=sarif", "--effort=120", "-o", "log.sarif"])
        .expect(1, &[]);
    let log: serde_json::Value = serde_json::from_str(&folder.read("log.sarif")).unwrap();
    let run = &log["runs"][0];
    let results = run["results"].as_array().unwrap();
    let summary = results
        .iter()
        .map(|result| json!([result["ruleId"], result["level"], result["suppressions"][0]["kind"]]));
    let expected = json!([
        ["bounds", "error", null],
        ["use-after-free", "error", null],
        ["division-by-zero", "note", null],
        ["division-by-zero", "note", null],
        ["division-by-zero", "error", "inSource"],
    ]);
    assert_eq!(json!(summary.collect::<Vec<_>>()), expected);
    for result in results {
        assert_eq!(
            run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"],
            result["ruleId"]
        );
    }
    let flow = results[0]["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap();
    let lines: Vec<_> =
        flow.iter().map(|step| &step["location"]["physicalLocation"]["region"]["startLine"]).collect();
    assert_eq!(json!(lines), json!([8, 9, 10, 12, 12, 13, 7, 7]));
    assert_eq!(flow[1]["location"]["message"]["text"], "band = 4");
    assert_eq!(
        results[1]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"],
        "examples/meter/my%20file%20%231.c"
    );
    assert_eq!(run["invocations"][0]["toolExecutionNotifications"].as_array().unwrap().len(), 3);

    let Some(schema) = outside_file("SYMEVAL_SARIF_SCHEMA") else { return };
    if is_installed(&["jsonschema", "--version"]) {
        let validate = |file| folder.run("jsonschema", &["--instance", file, schema.to_str().unwrap()]);
        validate("log.sarif").expect(0, &[]);
        folder.write("wrong.sarif", folder.read("log.sarif").replace("startLine", "firstLine"));
        validate("wrong.sarif").expect(1, &["firstLine"]);
    }
}

#[test]
fn benchexec_scores_each_answer() {
    if !is_installed(&["benchexec", "--version"]) {
        return;
    }
    let folder = Folder::of(&[
        ("unreach-call.prp", "CHECK( init(main()), LTL(G ! call(reach_error())) )\n"),
        ("no-overflow.prp", "CHECK( init(main()), LTL(G ! overflow) )\n"),
        (
            "run.xml",
            r#"<benchmark tool="benchexec_symeval.symeval"><rundefinition/>
            <tasks><include>reach*.yml</include><propertyfile>unreach-call.prp</propertyfile></tasks>
            <tasks><include>sum.yml</include><propertyfile>no-overflow.prp</propertyfile></tasks></benchmark>"#,
        ),
    ]);
    let wide = "if (sizeof(long) == 8) reach_error();";
    for (name, body, property, model, holds) in [
        ("reach32", wide, "unreach-call", "ILP32", true),
        ("reach64", wide, "unreach-call", "LP64", false),
        ("reach_none", "assert(__VERIFIER_nondet_int());", "unreach-call", "LP64", true),
        ("sum", "return __VERIFIER_nondet_int() + 1;", "no-overflow", "LP64", false),
    ] {
        folder.write(
            &format!("{name}.c"),
            format!("#include <assert.h>\nvoid reach_error(void); int __VERIFIER_nondet_int(void);\nint main(void) {{ {body} }}"),
        );
        let properties =
            format!("properties: [{{property_file: {property}.prp, expected_verdict: {holds}}}]");
        let options = format!("options: {{language: C, data_model: {model}}}");
        folder.write(
            &format!("{name}.yml"),
            format!("format_version: '2.0'\ninput_files: {name}.c\n{properties}\n{options}\n"),
        );
    }
    folder.write(
        "benchexec_symeval/symeval.py",
        std::fs::read(format!("{ROOT}/contrib/benchexec/symeval.py")).unwrap(),
    );
    let tools = std::path::Path::new(SYMEVAL).parent().unwrap().to_str().unwrap();
    let mut command = folder.command("benchexec", &["run.xml", "--no-container", "--tool-directory", tools]);
    let output: Output = command.env("PYTHONPATH", folder.path("")).output().unwrap().into();
    output.expect(0, &["false(unreach-call)", "false(no-overflow)"]);
    let words = output.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("Statistics: 4 Files correct: 4 "), "{}", output.stdout);
}

#[test]
fn bash_completes_commands_and_values() {
    let folder = Folder::new();
    folder.write("script", folder.symeval(&["completions", "bash"]).stdout);
    let complete = r#"source ./script; COMP_WORDS=(symeval "$@"); COMP_CWORD=$#
        _symeval symeval "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}""#;
    assert_eq!(folder.run("bash", &["-c", complete, "bash", "mer"]).stdout, "merge\n");
    assert_eq!(folder.run("bash", &["-c", complete, "bash", "check", "--format", "s"]).stdout, "sarif\n");
}

#[test]
fn the_packages_hold_a_working_program_and_its_man_page() {
    if !is_installed(&["dpkg-deb", "--version"]) || !is_installed(&["groff", "--version"]) {
        return;
    }
    let folder = Folder::new();
    let mut build = folder.command(format!("{ROOT}/packaging/build.sh"), &["."]);
    let built: Output = build.env("SYMEVAL", SYMEVAL).output().unwrap().into();
    let [archive, package] = built.stdout.lines().collect::<Vec<_>>()[..] else { panic!("{}", built.stderr) };
    folder.run("tar", &["-xf", archive, "--strip-components=1"]).expect(0, &[]);
    folder.run("dpkg-deb", &["--extract", package, "."]).expect(0, &[]);
    for prefix in [".", "usr"] {
        let example = format!("{prefix}/share/doc/symeval/examples/packet.c");
        folder.run(folder.path(prefix).join("bin/symeval"), &["check", &example]).expect(1, &["2 failed"]);
    }
    let page =
        folder.run("sh", &["-c", "gzip -dc share/man/man1/symeval.1.gz | groff -man -Tascii -P-cbou -ww"]);
    page.expect(0, &["SYMEVAL MERGE", "--write-baseline", "EXIT STATUS"]);
    assert_eq!(page.stderr, "");
}
