//! Compares the pages of two contents, a word at a time.

use symeval_work::{Work, count};

use super::Content;
use super::page::{PAGE, Page, span};

pub struct Word {
    pub offset: u64,
    pub size: u32,
    /// One side holds a pointer there.
    pub is_pointer: bool,
}

/// The words that either side has written and that are not plainly equal. The bases are not compared.
pub fn differing_words(first: &Content, second: &Content) -> Vec<Word> {
    count(Work::MemoryObject, 1);
    let blank = Page::default();
    let mut words = Vec::new();
    for index in first.pages.differences(&second.pages) {
        let [a, b] = [first, second].map(|content| content.pages.get(index).map_or(&blank, |page| &**page));
        let mut at = 0;
        while u64::from(at) < PAGE {
            let size = word_at(a, b, at);
            let (span, known) = (span(at, size), [a, b].map(|page| page.get(at, size)));
            let same = known[0].is_some() && known[0] == known[1] || a.unset & b.unset & span == span;
            if (a.covered() | b.covered()) & span != 0 && !same {
                let is_pointer = known.iter().flatten().any(|datum| datum.value.is_pointer());
                words.push(Word { offset: index * PAGE + u64::from(at), size, is_pointer });
            }
            at += size;
        }
    }
    words
}

/// The size of the word that starts at `at`, going by how the two pages were written.
fn word_at(a: &Page, b: &Page, at: u32) -> u32 {
    count(Work::MemoryWord, 1);
    let cells = [a, b].map(|page| page.cell_over(at).map(|cell| u32::from(cell.at + cell.size) - at));
    if let Some(size) = cells.into_iter().flatten().min() {
        return size;
    }
    let borders = |bits: u64| bits ^ (bits << 1);
    let edges = [a, b]
        .iter()
        .fold(0, |edges, page| edges | page.edges | borders(page.covered()) | borders(page.in_cell));
    ((edges >> at >> 1).trailing_zeros() + 1).min(8 - at % 8)
}
