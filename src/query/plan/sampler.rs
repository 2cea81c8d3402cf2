//! Remembers the samples of one statement.
//!
//! A pattern names the same labels and types many times, and each formulation of it that is weighed
//! names them all again.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::statistics::{Followed, Labelled, Relation};
use crate::budget::Budget;

/// Answers by the hash of their question. A collision would only spoil an estimate.
struct Answers<T>(RefCell<HashMap<u64, T>>);

impl<T> Default for Answers<T> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<T: Clone> Answers<T> {
    fn to(&self, question: impl Hash, find: impl FnOnce() -> T) -> T {
        let key = FixedState::default().hash_one(question);
        self.0.borrow_mut().entry(key).or_insert_with(find).clone()
    }
}

pub struct Sampler<'a> {
    budget: &'a Budget,
    members: Answers<(f64, Rc<[u32]>)>,
    ends: Answers<Rc<[u32]>>,
    followed: Answers<Rc<Followed>>,
    joined: Answers<usize>,
}

impl<'a> Sampler<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self {
            budget,
            members: Answers::default(),
            ends: Answers::default(),
            followed: Answers::default(),
            joined: Answers::default(),
        }
    }

    /// See [`Labelled::sample`].
    pub fn members(&self, labelled: &Labelled, count: usize) -> (f64, Rc<[u32]>) {
        self.members.to((labelled.identity(), count), || {
            let (size, nodes) = labelled.sample(count);
            (size, nodes.into())
        })
    }

    /// See [`Relation::sample_ends`].
    pub fn ends(&self, relation: &Relation, count: usize) -> Rc<[u32]> {
        self.ends.to((relation.identity(), count), || relation.sample_ends(count).into())
    }

    /// See [`Relation::joined_pairs`].
    pub fn joined_pairs(&self, relation: &Relation, sources: &[u32], targets: &[u32]) -> usize {
        let question = (relation.identity(), sources, targets);
        self.joined.to(question, || relation.joined_pairs(sources, targets))
    }

    /// See [`Relation::follow`].
    pub fn follow(&self, relation: &Relation, nodes: &[u32], count: usize) -> Rc<Followed> {
        self.followed.to((relation.identity(), nodes, count), || {
            // The search that asked reports an interruption, when it next looks.
            let _ = self.budget.spend(nodes.len() * relation.width() / 4);
            Rc::new(relation.follow(nodes, count))
        })
    }
}
