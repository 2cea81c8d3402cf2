//! Finds the words within a Levenshtein distance of one word, in a sorted dictionary.
//!
//! Neighbours in a dictionary share a prefix, and so the rows of the distance table for it. Once
//! a prefix is too far off, every word that starts with it is refused by one comparison.

pub struct Matcher {
    target: Vec<char>,
    edits: usize,
    /// Whether swapping two neighbours is one edit.
    transposes: bool,
    /// The characters of the last word that the table has rows for.
    prefix: Vec<char>,
    /// Row `i`, column `j`: the distance from `prefix[..i]` to `target[..j]`.
    table: Vec<usize>,
    /// Bytes that no acceptable word starts with, or none.
    hopeless: Vec<u8>,
}

impl Matcher {
    pub fn new(target: &str, edits: usize) -> Self {
        let target: Vec<char> = target.chars().collect();
        let table = (0..=target.len()).collect();
        Self { target, edits, transposes: false, prefix: Vec::new(), table, hopeless: Vec::new() }
    }

    pub fn with_transpositions(target: &str, edits: usize) -> Self {
        Self { transposes: true, ..Self::new(target, edits) }
    }

    pub fn accepts(&mut self, word: &[u8]) -> bool {
        if !self.hopeless.is_empty() && word.starts_with(&self.hopeless) {
            return false;
        }
        let Ok(word) = str::from_utf8(word) else { return false };
        let width = self.target.len() + 1;
        let shared = word.chars().zip(&self.prefix).take_while(|(a, b)| a == *b).count();
        self.prefix.truncate(shared);
        self.table.truncate((shared + 1) * width);
        for (at, c) in word.char_indices().skip(shared) {
            self.prefix.push(c);
            let above = self.table.len() - width;
            let mut left = self.prefix.len();
            self.table.push(left);
            for (column, &wanted) in self.target.iter().enumerate() {
                let replacing = self.table[above + column] + usize::from(c != wanted);
                left = replacing.min(left + 1).min(self.table[above + column + 1] + 1);
                if self.transposes
                    && column > 0
                    && self.prefix.ends_with(&[wanted, c])
                    && self.target[column - 1] == c
                {
                    left = left.min(self.table[above - width + column - 1] + 1);
                }
                self.table.push(left);
            }
            if self.table[above + width..].iter().all(|&distance| distance > self.edits) {
                word.as_bytes()[..at + c.len_utf8()].clone_into(&mut self.hopeless);
                return false;
            }
        }
        self.table[self.table.len() - 1] <= self.edits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_plain_distance() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut word = || -> String {
            (0..random.usize(1..7)).map(|_| ['a', 'b', 'é'][random.usize(..3)]).collect()
        };
        let mut words: Vec<String> = (0..300).map(|_| word()).collect();
        words.sort();
        for edits in (1..=3).cycle().take(30) {
            let target = word();
            let mut matcher = Matcher::new(&target, edits);
            let mut transposing = Matcher::with_transpositions(&target, edits);
            for word in &words {
                let expected = strsim::osa_distance(word, &target) <= edits;
                assert_eq!(transposing.accepts(word.as_bytes()), expected, "{word} {target}");
                let expected = strsim::levenshtein(word, &target) <= edits;
                assert_eq!(matcher.accepts(word.as_bytes()), expected, "{word} {target} {edits}");
            }
        }
    }
}
