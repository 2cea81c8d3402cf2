//! Sparse linear algebra: matrices, vectors, semirings, masks and graph algorithms.
//!
//! This crate knows neither Cypher nor Redis. Long loops report to an [`Interrupt`], and use
//! other threads only when it allows them and the work is large.

#![deny(unsafe_code)]

mod accumulator;
pub mod algorithms;
pub mod bfs;
mod bit_vector;
pub mod blocks;
pub mod dynamic;
mod element;
mod error;
mod id_map;
mod interrupt;
pub mod intersect;
pub mod matrix;
pub mod operator;
mod parallel;
pub mod product;
mod ranked_set;
mod rows;
pub mod semiring;
pub mod simd;
mod sort;
#[cfg(test)]
mod testing;

pub use accumulator::Counts;
pub use bit_vector::BitVector;
pub use element::{ElementType, Scalar, Word};
pub use error::Error;
pub use interrupt::{Interrupt, Stopped, Unlimited};
pub use ranked_set::RankedSet;
pub use rows::{Rows, Sum};
pub use sort::float_key;
