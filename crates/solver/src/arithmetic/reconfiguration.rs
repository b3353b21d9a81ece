//! Dillon's RECON (§6.2): the next consistent choice of one clause from each OR-group, skipping the choices
//! that differ only in other equivalence classes.
//!
//! Her marking set is emptied whenever a choice is consistent. That forgets why the earlier clauses of a
//! group were given up, and can skip a consistent configuration. So each group also keeps the classes that
//! were to blame, and they join the marking set when the group runs out of clauses.

use super::bound::Stop;
use std::collections::BTreeSet;

pub(super) type Marking = BTreeSet<u32>;

#[derive(Clone, Default)]
pub(super) struct Configuration {
    /// The clause chosen from each of the first groups, counting from zero.
    pub choices: Vec<usize>,
    blame: Vec<Marking>,
}

impl Configuration {
    pub fn extend(&mut self, choice: usize) {
        self.choices.push(choice);
        self.blame.push(Marking::new());
    }

    /// Moves from a configuration that cannot be completed to the least full one that is consistent, and
    /// tells whether there is one. `classes` has the class of each clause of each group, and `marking`
    /// those of the constraints that made the trouble.
    pub fn reconfigure(
        &mut self,
        classes: &[Vec<u32>],
        mut marking: Marking,
        mut is_consistent: impl FnMut(&[usize]) -> Result<bool, Stop>,
    ) -> Result<bool, Stop> {
        while self.back_up(classes, &mut marking) {
            loop {
                let last = self.choices.len() - 1;
                if is_consistent(&self.choices)? {
                    if self.choices.len() == classes.len() {
                        return Ok(true);
                    }
                    marking.clear();
                    self.extend(0);
                } else if self.choices[last] + 1 < classes[last].len() {
                    self.choices[last] += 1;
                } else {
                    self.give_up_last(classes, &mut marking);
                    break;
                }
            }
        }
        Ok(false)
    }

    /// Takes the next clause of the last group whose active clause is marked.
    fn back_up(&mut self, classes: &[Vec<u32>], marking: &mut Marking) -> bool {
        while let Some(&choice) = self.choices.last() {
            let last = self.choices.len() - 1;
            if !marking.contains(&classes[last][choice]) {
                self.choices.pop();
                self.blame.pop();
            } else if choice + 1 < classes[last].len() {
                self.choices[last] += 1;
                self.blame[last].extend(marking.iter());
                return true;
            } else {
                self.give_up_last(classes, marking);
            }
        }
        false
    }

    fn give_up_last(&mut self, classes: &[Vec<u32>], marking: &mut Marking) {
        self.choices.pop();
        marking.extend(&classes[self.choices.len()]);
        marking.extend(self.blame.pop().unwrap_or_default());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The configurations that are tested, counting clauses from one, and whether the last is a solution.
    fn visited(
        classes: &[Vec<u32>],
        start: &[usize],
        marked: &[u32],
        consistent: impl Fn(&[usize]) -> bool,
    ) -> (Vec<Vec<usize>>, bool) {
        let (mut configuration, mut tested) = (Configuration::default(), Vec::new());
        start.iter().for_each(|choice| configuration.extend(choice - 1));
        let found = configuration.reconfigure(classes, marked.iter().copied().collect(), |choices| {
            tested.push(choices.iter().map(|choice| choice + 1).collect::<Vec<_>>());
            Ok(consistent(&tested[tested.len() - 1]))
        });
        (tested, found.expect("no budget"))
    }

    #[test]
    fn visits_the_configurations_of_figure_19() {
        let classes = [vec![1, 2, 1], vec![1, 2], vec![3, 2], vec![2, 1, 1], vec![2, 3]];
        let inconsistent: [&[usize]; 4] = [&[1, 2, 1, 1, 1], &[1, 2, 1, 1, 2], &[1, 2, 1, 2], &[1, 2, 1, 3]];
        let (tested, found) =
            visited(&classes, &[1, 1, 2, 1, 1], &[1], |choices| !inconsistent.contains(&choices));
        let tested: Vec<String> =
            tested.iter().map(|choices| choices.iter().map(usize::to_string).collect()).collect();
        assert_eq!(tested, ["12", "121", "1211", "12111", "12112", "1212", "1213", "122", "1221", "12211"]);
        assert!(found);
    }

    #[test]
    fn remembers_why_earlier_clauses_were_given_up() {
        // Group 3 denies the first clause of group 1 or of group 2. Group 4 denies the second clause of
        // group 2, and its third is impossible. So only group 1 can give way.
        let classes = [vec![1, 1], vec![2, 2, 2], vec![1, 2], vec![2]];
        let consistent =
            |choices: &[usize]| !matches!(choices, [_, 3, ..] | [1, _, 1, ..] | [_, 1, 2, ..] | [_, 2, _, _]);
        let (tested, found) = visited(&classes, &[1, 1], &[1, 2], consistent);
        assert!(found);
        assert_eq!(tested.last(), Some(&vec![2, 1, 1, 1]));
    }
}
