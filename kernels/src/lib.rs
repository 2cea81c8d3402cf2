//! Sparse linear algebra.

pub mod blocks;
