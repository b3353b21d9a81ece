//! An entry's dependence graph and its loops, from what `deps` writes as JSON.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

use super::graph::{Edge, Node, draw};
use super::{Page, badge, code, prose};

const MOST_EDGES: usize = 150;

#[derive(Serialize, Deserialize)]
pub struct Dependences {
    dependences: Vec<Dependence>,
    loops: Vec<Loop>,
    gaps: Vec<Gap>,
}

#[derive(Serialize, Deserialize)]
struct Dependence {
    kind: String,
    variable: String,
    from_file: String,
    from_line: u32,
    to_file: String,
    to_line: u32,
    scalar: bool,
    verdict: String,
}

#[derive(Serialize, Deserialize)]
struct Loop {
    file: String,
    line: u32,
    verdict: String,
    openmp: Option<String>,
    no_directive: Option<String>,
    reason: Option<String>,
    kind: Option<String>,
    element: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Gap {
    reason: String,
}

impl Page<'_, '_> {
    pub(super) fn dependences(&mut self, name: &str, found: &Dependences) -> fmt::Result {
        self.out.write_str("<h2>Dependences</h2>\n")?;
        let possible = || found.dependences.iter().filter(|each| each.verdict != "impossible");
        // Scalars would bury the arrays, which are what decides most loops.
        let has_arrays = possible().any(|each| !each.scalar);
        let shown: Vec<_> = possible().filter(|each| !has_arrays || !each.scalar).collect();
        let ends = |each: &'_ Dependence| {
            [(each.from_file.clone(), each.from_line), (each.to_file.clone(), each.to_line)]
        };
        let places: BTreeSet<_> = shown.iter().take(MOST_EDGES).flat_map(|each| ends(each)).collect();
        let positions: BTreeMap<_, usize> = places.iter().zip(0..).collect();
        let nodes = places.iter().map(|(file, line)| Node {
            lines: vec![format!("{line}  {}", self.code(file, *line))],
            depth: 0,
            class: "",
            anchor: self.anchor(file, *line),
        });
        let nodes: Vec<Node> = nodes.collect();
        let edges = shown.iter().take(MOST_EDGES).map(|each| {
            let ([from, to], exists) = (ends(each).map(|end| positions[&end]), each.verdict == "exists");
            let label = format!("{} {}{}", each.kind, each.variable, if exists { "" } else { "?" });
            Edge { from, to, label, class: if exists { "exists" } else { "unknown" } }
        });
        if shown.is_empty() {
            self.out.write_str("<p>None was found.</p>\n")?;
        } else {
            let scope = if has_arrays { "Dependences through scalars are left out." } else { "" };
            let cut = if shown.len() > MOST_EDGES {
                format!(" The first {MOST_EDGES} of {} are drawn.", shown.len())
            } else {
                String::new()
            };
            writeln!(
                self.out,
                "<p class=\"legend\"><span class=\"key exists\">an input shows it</span>\
                 <span class=\"key unknown\">neither shown nor ruled out</span>{scope}{cut}</p>"
            )?;
            draw(
                &mut self.out,
                &format!("The dependences of {name}"),
                &nodes,
                &edges.collect::<Vec<_>>(),
                false,
            )?;
        }
        found.gaps.iter().try_for_each(|gap| {
            writeln!(self.out, "<p>The list may be incomplete: {}.</p>", prose(&gap.reason))
        })?;
        let rows = found.loops.iter().map(|nest| {
            let (class, evidence) = match (nest.verdict.as_str(), &nest.kind, &nest.element) {
                ("parallel", ..) => {
                    let refusal =
                        nest.no_directive.as_ref().map(|cause| prose(&format!("no directive: {cause}")));
                    ("proved", nest.openmp.as_deref().map(code).or(refusal))
                }
                ("serial", Some(kind), Some(element)) => {
                    ("exists", Some(prose(&format!("{kind} dependence through `{element}`"))))
                }
                _ => ("unknown", nest.reason.as_deref().map(prose)),
            };
            vec![self.link(&nest.file, nest.line), badge(class, &nest.verdict), evidence.unwrap_or_default()]
        });
        let rows: Vec<_> = rows.collect();
        if rows.is_empty() { Ok(()) } else { self.table(&["Loop", "Verdict", "Evidence"], rows) }
    }
}
