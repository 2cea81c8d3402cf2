//! Columns against a plain map.
