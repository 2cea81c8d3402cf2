//! Statements that commit together or not at all.

use super::Database;
use super::change::Chain;
use super::error::Error;
use super::result::{CollectedRows, QueryResult};
use super::statement::Statement;
use crate::budget::Budget;
use crate::value::Value;

/// Each statement sees the writes of those before it, and nobody else does until the commit.
/// Dropping the transaction rolls it back, and so does a statement that fails.
///
/// It holds no lock. If it writes, and another commit comes first, its own fails with
/// [`Error::Conflict`], and it can be run again from the start.
pub struct Transaction<'a> {
    database: &'a Database,
    /// `None` once a statement has failed.
    changes: Option<Chain>,
}

impl<'a> Transaction<'a> {
    pub(super) fn new(database: &'a Database) -> Self {
        Self { database, changes: Some(Chain::new(database.snapshot())) }
    }

    pub fn query(
        &mut self,
        text: &str,
        parameters: &[(&str, Value)],
    ) -> Result<QueryResult, Error> {
        let changes = self.changes.take().ok_or(Error::RolledBack)?;
        let budget = self.database.config.budget();
        let statement = self.database.prepare(text, parameters, changes.latest(), &budget)?;
        self.changes = Some(changes);
        self.collect(&statement, &budget)
    }

    pub fn commit(self) -> Result<(), Error> {
        if let Some(change) = self.changes.ok_or(Error::RolledBack)?.into_change() {
            self.database.commit(change)?;
        }
        Ok(())
    }

    pub(super) fn collect(
        &mut self,
        statement: &Statement,
        budget: &Budget,
    ) -> Result<QueryResult, Error> {
        let mut changes = self.changes.take().ok_or(Error::RolledBack)?;
        let options = self.database.config.options.clone();
        let mut outcome =
            statement.run(changes.latest(), options, budget, CollectedRows::default)?;
        if let Some(change) = outcome.change.take() {
            changes.push(change);
        }
        let result = QueryResult::new(statement, outcome, changes.latest());
        self.changes = Some(changes);
        Ok(result)
    }
}
