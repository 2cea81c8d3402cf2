//! Transactions against a plain model.
