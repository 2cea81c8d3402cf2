//! Rewrites of clauses and steps that change the cost of a query and never its answer.

mod count_rows;
mod join_matches;
mod project_late;
mod scan_in_order;

pub use count_rows::count_rows;
pub use join_matches::take_last_matches;
pub use project_late::project_late;
pub use scan_in_order::scan_in_order;
