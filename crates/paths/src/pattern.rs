//! Names paths by their lines.

/// Line numbers in order. `None` stands for any lines, or none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern(Vec<Option<u32>>);

impl std::str::FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Pattern, String> {
        let item = |word: &str| match word {
            "..." => Ok(None),
            _ => word
                .parse()
                .map(Some)
                .map_err(|_| format!("`{}` is neither a line number nor `...`", word.escape_debug())),
        };
        let items: Vec<_> =
            text.split([',', ' ']).filter(|word| !word.is_empty()).map(item).collect::<Result<_, _>>()?;
        if items.is_empty() {
            Err("expected line numbers, as in `3,4,...,9`".into())
        } else {
            Ok(Pattern(items))
        }
    }
}

impl Pattern {
    pub(crate) fn is_exact(&self) -> bool {
        !self.0.contains(&None)
    }

    /// The places in the pattern that no lines lead to.
    pub(crate) fn start(&self) -> Vec<usize> {
        self.close([0])
    }

    /// The places that one more line leads to. With none left, the path does not match.
    pub(crate) fn advance(&self, places: &[usize], line: u32) -> Vec<usize> {
        self.close(places.iter().filter_map(|&place| match *self.0.get(place)? {
            None => Some(place),
            Some(wanted) => (wanted == line).then_some(place + 1),
        }))
    }

    pub(crate) fn is_complete(&self, places: &[usize]) -> bool {
        places.contains(&self.0.len())
    }

    fn close(&self, places: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let skipped =
            |place: usize| place..=place + self.0[place..].iter().take_while(|item| item.is_none()).count();
        let mut all: Vec<usize> = places.into_iter().flat_map(skipped).collect();
        all.sort_unstable();
        all.dedup();
        all
    }
}
