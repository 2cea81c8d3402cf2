//! Lucene's classic query syntax, which Neo4j's clients write, and its way of scoring.

mod plan;
mod syntax;
#[cfg(test)]
mod tests;

pub use plan::Planner;
pub use syntax::parse;
