//! Queries that must bind, and the errors of those that must not.
