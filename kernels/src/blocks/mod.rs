//! Copy-on-write containers.
