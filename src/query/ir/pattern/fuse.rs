//! Makes one automaton of a chain of edges, and moves tests into it and out of it.

use super::{EdgePattern, Hops, Link, Part, PathMode, StepTest};
use crate::query::ir::{Expr, Quantifier, Slot, SlotSet};

impl EdgePattern {
    /// One edge for a chain in which each edge's right end is the next one's left. It binds the
    /// chain's inner nodes and relationships, and `slot` too if it needs a new list. Of the chain's
    /// own automata it keeps the parts and the mode.
    pub fn fuse(mut chain: Vec<Self>, slot: Slot) -> Self {
        if let [Self { hops: Some(_), .. }] = chain[..] {
            return chain.swap_remove(0);
        }
        let (left, right, scope) = (chain[0].left, chain[chain.len() - 1].right, chain[0].scope);
        let mut mode = PathMode::Trail;
        let mut parts: Vec<Part> = Vec::new();
        for (at, edge) in chain.into_iter().enumerate() {
            let follows_fixed = parts.last().is_some_and(|part| !part.is_quantified);
            if !follows_fixed && (at > 0 || edge.hops.is_none()) {
                parts.push(Part::once(Vec::new()));
            }
            if let Some(fixed) = parts.last_mut() {
                let position = 2 * fixed.links.len();
                fixed.variables.extend((at > 0).then_some((edge.left, position)));
                if edge.hops.is_none() {
                    fixed.variables.push((edge.slot, position + 1));
                    fixed.links.push(Link { types: edge.types, orientation: edge.orientation });
                }
            }
            let Some(mut hops) = edge.hops else { continue };
            if hops.single_link().is_some() {
                hops.parts[0].variables.push((edge.slot, 1));
            }
            mode = hops.mode;
            parts.append(&mut hops.parts);
        }
        let hops = Hops::new(parts, mode);
        let Link { types, orientation } = hops.outline();
        Self { slot, bound: false, left, right, orientation, types, hops: Some(hops), scope }
    }

    /// Makes the search test a predicate, or gives it back if it reads nothing but the ends.
    pub fn take_test(&mut self, test: Expr) -> Option<Expr> {
        let Some(hops) = &mut self.hops else { return Some(test) };
        let own: SlotSet = hops.defines().chain(hops.path).chain([self.slot]).collect();
        let reads = test.reads();
        let own_reads = reads.intersection(&own);
        if own_reads.is_empty() {
            return Some(test);
        }
        let reads_an_end = reads.contains(self.left) || reads.contains(self.right);
        let holds_all = |part: &&mut Part| {
            !part.is_quantified
                && own_reads.is_subset(&part.variables.iter().map(|&(slot, _)| slot).collect())
        };
        match hops.parts.iter_mut().find(holds_all) {
            Some(part) if !reads_an_end && !test.is_volatile() => {
                let variables = part.variables.iter().copied();
                let elements = variables.filter(|&(slot, _)| reads.contains(slot)).collect();
                part.tests.push(StepTest { elements, test });
            }
            _ => hops.conditions.push(test),
        }
        None
    }

    /// Takes out the tests of single relationships that are volatile, or whose reads must wait, as
    /// predicates on the list. A selector that is written as a keyword keeps its own.
    pub fn postpone_tests(&mut self, must_wait: &dyn Fn(&SlotSet) -> bool) -> Vec<Expr> {
        let Some(hops) = self.hops.as_mut().filter(|hops| hops.single_link().is_some()) else {
            return Vec::new();
        };
        if hops.selector.as_ref().is_some_and(|it| it.origin == super::SelectorOrigin::Keyword) {
            return Vec::new();
        }
        let waits = |step: &mut StepTest| {
            matches!(step.elements[..], [(_, 1)])
                && (step.test.is_volatile() || must_wait(&step.test.reads()))
        };
        let postponed = hops.parts[0].tests.extract_if(.., waits).map(|step| {
            let (list, test) = (Expr::Variable(self.slot).into(), step.test.into());
            Expr::Quantified {
                quantifier: Quantifier::All,
                element: step.elements[0].0,
                list,
                test,
            }
        });
        postponed.collect()
    }
}
