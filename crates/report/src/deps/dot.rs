//! The dependence graph for Graphviz: a node for each line, and a cluster for each entry routine.

use std::collections::BTreeSet;

use symeval_deps::Kind;
use symeval_ir::{Program, Site, printable};
use symeval_paths::Line;

use super::{Dependence, DepsView, Outcome, RoutineDeps};
use crate::Excerpts;

/// With a slice, only its lines and the flows between them.
pub fn deps_dot(program: &Program, routines: &[RoutineDeps], view: DepsView) -> String {
    let (mut excerpts, has_slice) =
        (Excerpts::new(program, false), routines.iter().any(RoutineDeps::has_slice));
    let mut text = String::from("digraph dependences {\n  node [shape=box, fontname=monospace];\n");
    for (number, routine) in
        routines.iter().enumerate().filter(|(_, routine)| routine.has_slice() == has_slice)
    {
        let is_shown = |found: &&Dependence| match &routine.slice {
            _ if matches!(found.outcome, Outcome::Impossible) => false,
            Some(lines) => {
                found.link.kind == Kind::Flow
                    && lines.contains(&found.link.from)
                    && lines.contains(&found.link.to)
            }
            None => view.shows(found),
        };
        let edges: Vec<&Dependence> = routine.dependences.iter().filter(is_shown).collect();
        let ends = edges.iter().flat_map(|found| [found.link.from, found.link.to]);
        let lines: BTreeSet<Line> = ends.chain(routine.slice.iter().flatten().copied()).collect();
        let node = |line: Line| format!("r{number}f{}l{}", line.file.0, line.number);
        text +=
            &format!("  subgraph cluster{number} {{\n    label={};\n", quoted(&program[routine.entry].name));
        for line in lines {
            let source = excerpts
                .line(Site { file: line.file, line: line.number, column: 0, length: 0 })
                .unwrap_or_default();
            let label =
                format!("{}: {}", line.number, source.split_whitespace().collect::<Vec<_>>().join(" "));
            text += &format!(
                "    {} [label={}, tooltip={}];\n",
                node(line),
                quoted(&label),
                quoted(&program[line.file].name)
            );
        }
        for Dependence { link, outcome, .. } in edges {
            let colour = match link.kind {
                Kind::Flow => "black",
                Kind::Anti => "blue",
                Kind::Output => "red",
            };
            let style = if matches!(outcome, Outcome::Unknown(_)) { "dashed" } else { "solid" };
            let label = quoted(&format!("{} {}", link.kind.name(), link.variable));
            text += &format!(
                "    {} -> {} [label={label}, color={colour}, style={style}];\n",
                node(link.from),
                node(link.to)
            );
        }
        text += "  }\n";
    }
    text + "}\n"
}

/// Graphviz reads escapes and entities in a label.
fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}
