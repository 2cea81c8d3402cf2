//! The operator that matches a pattern of variable length.

use crate::query::ir::{
    Combination, End, Hops, Keeps, SelectorOrigin, Slot, SlotSet, Wanted, WantedCosts,
};
use crate::query::plan::explain::Printer;
use crate::query::plan::{Expansion, FanOut, Properties, Semantics, liveness};

#[derive(Clone, Debug)]
pub struct PathSearch {
    /// The far end's labels are tested afterwards.
    pub expansion: Expansion,
    pub hops: Box<Hops>,
    pub method: Method,
    pub semantics: Semantics,
    /// Relationships, and lists of them, that the pattern has used already.
    pub avoid: Vec<Slot>,
    /// The far end is known already.
    pub into: bool,
    /// It starts at the pattern's right end.
    pub backwards: bool,
    /// Later steps may stop after its first few rows.
    pub is_limited: bool,
    /// Nothing can tell if the matches of several rows are mixed.
    pub may_reorder: bool,
    /// The slots of the row that its tests read.
    pub reads: SlotSet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// A row for each match. Unless it must give rows, equal ones may come as one.
    List(Semantics),
    /// A row for each node at which some match ends.
    Reach,
    /// A row for each match that the selector keeps.
    Select,
    /// A row for each node at which the two parts can meet.
    Converge,
}

impl PathSearch {
    /// What is known of the end that it looks for.
    pub fn far_end(&self) -> Option<&End> {
        self.hops.ends.iter().find(|end| !self.into && end.node == self.expansion.to)
    }

    /// Whether it makes at most one row of each.
    pub fn stops_at_first_match(&self) -> bool {
        match (self.method, &self.hops.selector) {
            (Method::Reach, _) => {
                self.into || self.far_end().is_some_and(|end| end.is_interchangeable)
            }
            (Method::Select, Some(selector)) => {
                self.into && selector.keeps == Keeps::Shortest && selector.counts_one()
            }
            _ => false,
        }
    }

    pub(in crate::query::plan) fn properties(&self) -> Properties {
        if self.method != Method::Reach || self.stops_at_first_match() {
            let keeps_order = !self.may_reorder;
            return Properties { keeps_order, ..Properties::streaming(FanOut::Unbounded) };
        }
        Properties {
            keeps_order: false,
            shared_search: self.avoid.is_empty().then_some(self.expansion.to),
            ..Properties::streaming(FanOut::Bounded)
        }
    }

    /// Takes `live` from the slots read after the search to the slots read from before it.
    pub(in crate::query::plan) fn pass_back(&self, live: &mut SlotSet) {
        self.hops.defines().for_each(|slot| live.remove(slot));
        liveness::pass_expansion(&self.expansion, self.into, &self.avoid, live);
        live.add_all(&self.reads);
    }

    /// Its name and its detail in EXPLAIN.
    pub(in crate::query::plan) fn describe(&self, printer: &Printer) -> (&'static str, String) {
        let product = |semantics| printer.product(&[&self.expansion], semantics);
        let traverse = match self.into {
            true => "Conditional Variable Length Traverse (Expand Into)",
            false => "Conditional Variable Length Traverse",
        };
        let from = if self.into { " from both ends" } else { " from one end" };
        let (name, mut detail) = match (self.method, &self.hops.selector) {
            (Method::List(semantics), _) => (traverse, product(semantics)),
            (Method::Converge, _) => (traverse, product(Semantics::Set) + " by dominators"),
            (Method::Reach, _) if self.into => ("Shortest Path", product(Semantics::Set) + from),
            (Method::Reach, _) if self.stops_at_first_match() => {
                (traverse, product(Semantics::Set) + " to the first end")
            }
            (Method::Reach, _) | (Method::Select, None) => (traverse, product(Semantics::Set)),
            (Method::Select, Some(selector)) => match selector.keeps {
                Keeps::Shortest
                    if selector.origin != SelectorOrigin::Planner
                        && self.far_end().is_some_and(|end| end.is_interchangeable) =>
                {
                    ("Shortest Path", product(Semantics::Set) + " to the nearest end")
                }
                Keeps::Shortest => ("Shortest Path", product(Semantics::Set) + from),
                Keeps::ShortestWithTies if selector.origin == SelectorOrigin::Planner => {
                    ("Shortest Path", product(Semantics::Set) + from + " with ties")
                }
                Keeps::ShortestWithTies | Keeps::Groups => {
                    ("All Shortest Paths", product(Semantics::Set) + from)
                }
                Keeps::Longest | Keeps::LongestWithTies => {
                    (traverse, product(Semantics::Rows) + " of the longest")
                }
            },
        };
        if self.hops.wanted == Wanted::Steps {
            detail += " by steps";
        }
        detail += match self.hops.combination {
            Some(Combination::Least) => " of the least total",
            Some(Combination::Greatest) => " of the greatest total",
            Some(Combination::Sum) => " with summed totals",
            None if self.hops.reductions.is_empty() => "",
            None => " with totals",
        };
        detail += match self.hops.cost_bound.as_ref().map(|bound| &bound.wanted) {
            Some(WantedCosts::Least { .. }) if self.hops.combination.is_none() => " by rising cost",
            Some(WantedCosts::AtMost(_)) if self.hops.combination.is_none() => " up to a cost",
            _ => "",
        };
        if !self.hops.limits.is_empty() {
            detail += " within limits";
        }
        (name, detail)
    }
}
