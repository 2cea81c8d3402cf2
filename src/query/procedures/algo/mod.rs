//! Graph algorithms.

use super::Procedure;

pub const PROCEDURES: &[Procedure] = &[];
