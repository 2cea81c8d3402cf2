//! Tells whether a text has some words near one another, under any analyzer.
//!
//! Word `i` of the phrase at position `p` of the text suggests that the phrase starts at `p - i`.
//! The text matches if each word has a position of its own, and their suggestions differ by no
//! more than the slop. So a word in between takes one move, and a swap takes two.

use hashbrown::HashMap;

use super::analyzer::Analyzer;
use crate::budget::{Budget, Interrupted};
use crate::value::Text;

pub struct Proximity<'a> {
    analyzer: &'a Analyzer,
    slop: isize,
    /// A number for each distinct word.
    numbers: HashMap<Text, usize>,
    /// The place of each word in the phrase, and its number.
    places: Vec<(isize, usize)>,
}

impl<'a> Proximity<'a> {
    pub fn new(words: &[Text], slop: usize, analyzer: &'a Analyzer) -> Self {
        let (mut numbers, mut places) = (HashMap::new(), Vec::new());
        for (place, word) in (0..).zip(words) {
            // Lucene keeps only the place of a stopword, so any word may stand there.
            if !(analyzer.is_lucene() && analyzer.is_stopword(word)) {
                let next = numbers.len();
                let number = *numbers.entry_ref(&*analyzer.in_phrase(word)).or_insert(next);
                places.push((place, number));
            }
        }
        Self { analyzer, slop: slop as isize, numbers, places }
    }

    pub fn is_in(&self, text: &str, budget: &Budget) -> Result<bool, Interrupted> {
        budget.spend(self.numbers.len() + text.len() / 4)?;
        let mut positions = vec![Vec::new(); self.numbers.len()];
        let mut position = 0;
        self.analyzer.for_each_word(text, |word| {
            for form in word.forms() {
                if let Some(&number) = self.numbers.get(&*self.analyzer.in_phrase(form)) {
                    positions[number].push(position);
                }
            }
            position += 1;
        });
        let mut taken = vec![0; positions.len()];
        for &(place, number) in &self.places {
            for position in &positions[number] {
                budget.spend(self.places.len())?;
                if self.fits(position - place, &positions, &mut taken) {
                    return Ok(true);
                }
            }
        }
        Ok(self.places.is_empty())
    }

    /// Each word takes its first free position, which leaves the most for its repeats.
    fn fits(&self, start: isize, positions: &[Vec<isize>], taken: &mut [usize]) -> bool {
        taken.fill(0);
        self.places.iter().all(|&(place, number)| {
            let (own, earliest) = (&positions[number], start + place);
            let first = own.partition_point(|&position| position < earliest).max(taken[number]);
            taken[number] = first + 1;
            own.get(first).is_some_and(|&position| position <= earliest + self.slop)
        })
    }
}
