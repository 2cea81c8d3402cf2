//! Where a map came from, if it is a row of a file. A query may pass such a map anywhere, and its
//! keys still find their columns, and messages its line.

use std::sync::Arc;

use hashbrown::HashSet;
use unicase::UniCase;

use super::Text;

pub(crate) struct FileRow {
    pub header: Arc<FileHeader>,
    pub line: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct FileHeader {
    pub file_name: Text,
    /// A column without a name is empty in every row.
    pub names: Vec<Option<Text>>,
    /// False if two names differ only in case.
    ignores_case: bool,
}

impl FileHeader {
    pub fn new(file_name: Text, names: Vec<Option<Text>>) -> Self {
        let mut folded = HashSet::new();
        let ignores_case =
            names.iter().flatten().all(|name| folded.insert(UniCase::new(name.clone())));
        Self { file_name, names, ignores_case }
    }

    /// The column that a key reads.
    pub fn position(&self, key: &str) -> Option<usize> {
        let find = |matches: &dyn Fn(&str) -> bool| {
            self.names.iter().position(|name| name.as_deref().is_some_and(matches))
        };
        match find(&|name| name == key) {
            None if self.ignores_case => find(&|name| unicase::eq(name, key)),
            exact => exact,
        }
    }
}
