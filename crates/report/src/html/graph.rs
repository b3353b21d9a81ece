//! Draws a graph whose nodes have an order, as one column with its edges in lanes on both sides.
//!
//! Edges that lead down run on the right, and the others on the left. No edge then crosses a node, and the
//! drawing reads in the order of the source.

use std::fmt::{self, Write};

use super::Text;

const LINE: usize = 17;
const LETTER: f64 = 7.3;
const LONGEST: usize = 64;
const GAP: usize = 26;
const LANE: usize = 14;
const INDENT: usize = 18;

pub(super) struct Node {
    pub lines: Vec<String>,
    /// How many loops it is in.
    pub depth: usize,
    pub class: &'static str,
    pub anchor: Option<String>,
}

pub(super) struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub class: &'static str,
}

/// How an edge that cannot go straight down is routed.
#[derive(Clone, Copy)]
struct Route {
    is_left: bool,
    lane: usize,
    /// Which of its node's places on that side each end has.
    ports: [usize; 2],
}

/// With `straight`, an edge to the next node goes straight down.
pub(super) fn draw(
    out: &mut String,
    title: &str,
    nodes: &[Node],
    edges: &[Edge],
    straight: bool,
) -> fmt::Result {
    let (routes, ports) = route(nodes.len(), edges, straight);
    let side = |is_left: bool| {
        let own = || {
            edges.iter().zip(&routes).filter_map(move |(edge, route)| {
                Some((edge, route.filter(|route| route.is_left == is_left)?))
            })
        };
        let labels = own().map(|(edge, _)| width(&edge.label)).max().unwrap_or(0) + 18;
        (labels, labels + own().map(|(_, route)| (route.lane + 1) * LANE).max().unwrap_or(0))
    };
    let ((left_labels, left), (right_labels, margin)) = (side(true), side(false));
    let widths =
        nodes.iter().flat_map(|node| node.lines.iter().map(|line| width(line) + node.depth * INDENT + 16));
    let right = left + widths.max().unwrap_or(0).max(160);
    let height = |at: usize| nodes[at].lines.len().max(ports[at][0]).max(ports[at][1]).max(1) * LINE + 10;
    let tops: Vec<usize> =
        (0..nodes.len()).scan(4, |y, at| Some(std::mem::replace(y, *y + height(at) + GAP))).collect();
    let bottom = tops.last().map_or(0, |top| top + height(nodes.len() - 1) + 4);
    let start = |at: usize| left + nodes[at].depth * INDENT;

    writeln!(
        out,
        "<div class=\"wide\"><svg width=\"{}\" height=\"{bottom}\" role=\"group\" aria-label=\"{}\">",
        right + margin,
        Text(title)
    )?;
    for (at, node) in nodes.iter().enumerate() {
        let (x, y) = (start(at), tops[at]);
        node.anchor.iter().try_for_each(|anchor| write!(out, "<a href=\"#{anchor}\">"))?;
        write!(
            out,
            "<rect class=\"{}\" x=\"{x}\" y=\"{y}\" width=\"{}\" height=\"{}\" rx=\"4\"/>",
            node.class,
            right - x,
            height(at)
        )?;
        for (line, row) in node.lines.iter().zip(1..) {
            write!(out, "<text x=\"{}\" y=\"{}\">{}</text>", x + 8, y + row * LINE, Text(&cut(line)))?;
        }
        writeln!(out, "{}", if node.anchor.is_some() { "</a>" } else { "" })?;
    }
    for (edge, route) in edges.iter().zip(routes) {
        write!(out, "<g class=\"edge {}\">", edge.class)?;
        let (x, y, align) = match route {
            None => {
                let (x, y) = (start(edge.from).max(start(edge.to)) + 40, tops[edge.from] + height(edge.from));
                write!(
                    out,
                    "<path d=\"M{x} {y}v{}\"/><path class=\"head\" d=\"M{x} {}l-4 -8h8z\"/>",
                    GAP - 6,
                    y + GAP
                )?;
                (x + 8, y + 15, "start")
            }
            Some(Route { is_left, lane, ports }) => {
                let [y0, y1] = [(edge.from, ports[0]), (edge.to, ports[1])]
                    .map(|(at, port)| tops[at] + 14 + port * LINE);
                let (x0, x1, x, back) = match is_left {
                    true => (start(edge.from), start(edge.to), left - left_labels - lane * LANE, -8),
                    false => (right, right, right + right_labels + lane * LANE, 8),
                };
                write!(
                    out,
                    "<path d=\"M{x0} {y0}H{x}V{y1}H{x1}\"/><path class=\"head\" d=\"M{x1} {y1}l{back} -4v8z\"/>"
                )?;
                if is_left { (left - 10, y0 - 3, "end") } else { (right + 10, y0 - 3, "start") }
            }
        };
        writeln!(
            out,
            "<text x=\"{x}\" y=\"{y}\" text-anchor=\"{align}\">{}</text></g>",
            Text(&cut(&edge.label))
        )?;
    }
    out.write_str("</svg></div>\n")
}

/// Short edges get the inner lanes. Also gives how many ends each node has on the right and on the left.
fn route(nodes: usize, edges: &[Edge], straight: bool) -> (Vec<Option<Route>>, Vec<[usize; 2]>) {
    let (mut routes, mut ports) = (vec![None; edges.len()], vec![[0; 2]; nodes]);
    let mut lanes: [Vec<Vec<(usize, usize)>>; 2] = Default::default();
    let mut order: Vec<usize> = (0..edges.len()).collect();
    order.sort_by_key(|&at| edges[at].from.abs_diff(edges[at].to));
    for at in order {
        let Edge { from, to, .. } = edges[at];
        if straight && to == from + 1 {
            continue;
        }
        let (is_left, span) = (to <= from, (from.min(to), from.max(to)));
        let lanes = &mut lanes[usize::from(is_left)];
        let free =
            lanes.iter().position(|taken| taken.iter().all(|other| other.1 < span.0 || span.1 < other.0));
        let lane = free.unwrap_or_else(|| {
            lanes.push(Vec::new());
            lanes.len() - 1
        });
        lanes[lane].push(span);
        let mut port = |node: usize| {
            let count = &mut ports[node][usize::from(is_left)];
            std::mem::replace(count, *count + 1)
        };
        routes[at] = Some(Route { is_left, lane, ports: [port(from), port(to)] });
    }
    (routes, ports)
}

fn cut(text: &str) -> String {
    let text = text.replace('\t', " ");
    if text.chars().count() > LONGEST {
        text.chars().take(LONGEST - 1).chain(['…']).collect()
    } else {
        text
    }
}

fn width(text: &str) -> usize {
    (text.chars().count().min(LONGEST) as f64 * LETTER) as usize
}
