//! The all-uses criterion, element by element (Nikolik, ch. II): a test for each flow that can happen.

use std::collections::HashMap;
use std::rc::Rc;

use symeval_deps::{Dependence, Flows, Settings, Verdict, analyse};
use symeval_work::Moment;

use crate::feed::{Bound, Style};
use crate::generator::Generator;
use crate::graph::Feature;
use crate::trial::{Aim, MOST_BLOCKS};
use crate::{Goal, GoalKind, Status};

impl Generator<'_> {
    /// The goals, each with the status that it has unless a test covers it.
    pub fn cover_uses(&mut self, until: Moment) -> Vec<Goal> {
        let (program, entry, end) =
            (self.graph.program, self.session.machine.entry, self.session.budget.deadline);
        self.session.budget.deadline = until;
        let analysis = analyse(&mut self.session, &Settings { is_for_tests: true, ..Settings::default() });
        self.session.budget.deadline = end.min(until + self.time_limit / 8);
        let Ok(analysis) = analysis else { return Vec::new() };
        let obstacles = self.repeat_examples(&analysis.dependences);
        self.session.budget.deadline = end;
        let goal = |kind, site, status, definition| Goal { kind, function: entry, site, status, definition };
        let uses = analysis.dependences.iter().enumerate().map(|(number, flow)| {
            let status = match &flow.verdict {
                Verdict::Exists(..) => Status::Unknown(
                    obstacles.get(&number).unwrap_or(&symeval_work::LIMIT_REACHED).to_string(),
                ),
                Verdict::Impossible => Status::Infeasible,
                Verdict::Unknown(reason) => Status::Unknown(reason.clone()),
            };
            goal(
                GoalKind::Use(number),
                flow.site,
                status,
                Some((flow.variable.name(program, entry), flow.from)),
            )
        });
        let gap = analysis
            .gaps
            .first()
            .map(|gap| goal(GoalKind::OtherUses, program[entry].site, Status::Unknown(gap.clone()), None));
        uses.chain(gap).collect()
    }

    /// Completes each flow's input to a test. What that adds may change the run, so its flows are traced anew.
    fn repeat_examples(&mut self, flows: &[Dependence]) -> HashMap<usize, &'static str> {
        let numbers: HashMap<_, usize> = flows
            .iter()
            .zip(0..)
            .map(|(flow, number)| ((flow.variable.clone(), flow.from, flow.to), number))
            .collect();
        let examples = flows.iter().zip(0..).filter_map(|(flow, number)| match &flow.verdict {
            Verdict::Exists(_, example) => Some((number, example)),
            _ => None,
        });
        self.wanted.extend(examples.clone().map(|(number, _)| Feature::Use(number)));
        let (mut obstacles, mut tried) = (HashMap::new(), HashMap::new());
        for (number, example) in examples {
            let obstacle = tried.entry(Rc::as_ptr(example)).or_insert_with(|| {
                let bound = Bound::repeating(&mut self.session.machine.terms, &example.answers);
                let mut obstacle = "the input that shows it took another way as a test";
                for style in [Style::Plain, Style::Zero, Style::Random] {
                    if self.session.budget.is_spent() {
                        return symeval_work::LIMIT_REACHED;
                    }
                    let feed = self.completion(bound.clone(), style);
                    let shown = Flows::new(&mut self.session).on(Box::new(feed.clone()), MOST_BLOCKS);
                    let features: Vec<Feature> = shown
                        .iter()
                        .filter_map(|flow| numbers.get(flow))
                        .map(|&number| Feature::Use(number))
                        .collect();
                    let aim = Aim { route: None, features: &features };
                    obstacle = self.try_input(feed, Some(&aim), None).err().unwrap_or(obstacle);
                    if example.is_whole && !self.wanted.contains(&Feature::Use(number)) {
                        break;
                    }
                }
                obstacle
            });
            obstacles.insert(number, *obstacle);
        }
        self.wanted.retain(|feature| !matches!(feature, Feature::Use(_)));
        obstacles
    }
}
