//! A pattern of variable length, as an automaton: a row of parts, each repeated within bounds.
//!
//! `-[:A*1..3]->` is one part of one link. `((x)-[:A]->()<-[:B]-(y))+` is one part of two links.
//! Under a selector the whole path is one automaton, and a node between two parts is a part of no
//! links.
//!
//! A *position* counts the nodes and relationships of a repetition from its left: 0 is its first
//! node, 1 its first relationship. Positions past its last node lie in the next repetition.

use super::{Combination, CostBound, Orientation, Reduction};
use crate::query::ir::{Comparison, Expr, Slot, SlotSet};
use crate::value::{Text, Value};

/// The most parts of an automaton, and the most links of a part.
pub const MAX_PARTS: usize = 1000;

#[derive(Clone, Debug)]
pub struct Hops {
    /// No match has fewer relationships.
    pub min: u32,
    /// No match has more. It is `u32::MAX` if the text does not say.
    pub max: u32,
    /// The first and the last have links.
    pub parts: Vec<Part>,
    pub mode: PathMode,
    pub limits: Vec<Limit>,
    /// What must hold of each node but the first and the last, which the slot stands for in turn.
    pub inner_tests: Vec<(Slot, Expr)>,
    pub selector: Option<Selector>,
    /// What a whole match must meet before the selector counts it.
    pub conditions: Vec<Expr>,
    /// The named path, as the conditions see it.
    pub path: Option<Slot>,
    /// Receives the number of relationships.
    pub length: Option<Slot>,
    pub reductions: Vec<Reduction>,
    /// What later clauses make of the totals of its one reduction, if they need no more.
    pub combination: Option<Combination>,
    pub cost_bound: Option<Box<CostBound>>,
    pub ends: Vec<End>,
    pub wanted: Wanted,
}

/// What later clauses tell matches apart by, besides their ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// All that they read.
    Matches,
    /// Only which steps lie on some match, so a search may give single steps in their place.
    Steps,
    /// Only the node at which its two parts meet. Each repeats the same link without limit or test,
    /// from its end of the pattern, and has a lower bound of 0 or 1.
    Joint,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub links: Vec<Link>,
    pub min: Bound,
    pub max: Bound,
    pub tests: Vec<StepTest>,
    pub folds: Vec<Fold>,
    /// The slots that receive the elements at these positions.
    pub variables: Vec<(Slot, usize)>,
    /// Each variable is a list, with an element for each repetition.
    pub is_quantified: bool,
}

/// One relationship of a repetition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// Any type if empty.
    pub types: Vec<Text>,
    pub orientation: Orientation,
}

#[derive(Clone, Debug)]
pub enum Bound {
    Fixed(u32),
    Parameter(Expr),
}

/// `length + offset`, compared with the value, must be true. It is never an inequality.
#[derive(Clone, Debug)]
pub struct Limit {
    pub offset: i64,
    pub comparison: Comparison,
    pub value: Expr,
}

/// What must hold at each repetition from which all its positions lie within the part.
#[derive(Clone, Debug)]
pub struct StepTest {
    /// The slots that stand for the elements at these positions.
    pub elements: Vec<(Slot, usize)>,
    pub test: Expr,
}

/// A running value over the elements at one position. Once its test fails, no longer path can
/// match. A predicate or a condition tests the same, so a search may ignore it.
#[derive(Clone, Debug)]
pub struct Fold {
    pub position: usize,
    pub reduction: super::AllReduce,
}

/// What may not come twice in a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathMode {
    /// Anything may.
    Walk,
    /// No relationship.
    Trail,
    /// No node.
    Acyclic,
}

/// Keeps some of the paths between each two nodes.
#[derive(Clone, Debug)]
pub struct Selector {
    pub keeps: Keeps,
    /// Their sum is k.
    pub counts: Vec<Expr>,
    pub origin: SelectorOrigin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keeps {
    /// The k shortest.
    Shortest,
    /// Those, and all that are as long as the last of them.
    ShortestWithTies,
    /// All that have one of the k least lengths.
    Groups,
    /// The k longest.
    Longest,
    /// The k longest, and all that are as long as the last of them.
    LongestWithTies,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelectorOrigin {
    /// `shortestPath` or `allShortestPaths`, which chooses after its clause's WHERE.
    Function,
    /// `ANY` or `SHORTEST`, which chooses before it.
    Keyword,
    /// Later clauses would drop the other paths, so the search may keep more than it has to.
    Planner,
}

/// What the rest of the query will ask of one end. A search may ignore it.
#[derive(Clone, Debug)]
pub struct End {
    pub node: Slot,
    pub is_left: bool,
    /// Copies of the predicates that read this node and nothing else of the pattern.
    pub test: Option<Expr>,
    /// All nodes that pass are as good as each other. So a selector may count across them, and
    /// without a selector one of them is enough.
    pub is_interchangeable: bool,
}

impl Hops {
    pub fn new(parts: Vec<Part>, mode: PathMode) -> Self {
        let (mut min, mut max) = (0_u32, 0_u32);
        for part in &parts {
            let links = part.links.len() as u32;
            min = min.saturating_add(part.min.fixed().unwrap_or(0).saturating_mul(links));
            max = max.saturating_add(part.max.fixed().unwrap_or(u32::MAX).saturating_mul(links));
        }
        Self {
            min,
            max,
            parts,
            mode,
            limits: Vec::new(),
            inner_tests: Vec::new(),
            selector: None,
            conditions: Vec::new(),
            path: None,
            length: None,
            reductions: Vec::new(),
            combination: None,
            cost_bound: None,
            ends: Vec::new(),
            wanted: Wanted::Matches,
        }
    }

    /// One link that covers all of its links.
    pub fn outline(&self) -> Link {
        let links = || self.parts.iter().flat_map(|part| &part.links);
        let mut types: Vec<Text> = Vec::new();
        if links().all(|link| !link.types.is_empty()) {
            let mut seen = hashbrown::HashSet::new();
            let names = links().flat_map(|link| &link.types);
            types.extend(names.filter(|&name| seen.insert(name)).cloned());
        }
        let shared = |a, b| if a == b { a } else { Orientation::Either };
        let orientation = links().map(|link| link.orientation).reduce(shared);
        Link { types, orientation: orientation.unwrap_or(Orientation::Either) }
    }

    /// The one part, if it repeats one link.
    pub fn single_link(&self) -> Option<&Part> {
        match &self.parts[..] {
            [only] if only.links.len() == 1 => Some(only),
            _ => None,
        }
    }

    /// Whether nothing is asked of a path but the types, directions and number of its links.
    pub fn is_untested(&self) -> bool {
        self.parts.iter().all(|part| part.tests.is_empty() && part.folds.is_empty())
            && self.inner_tests.is_empty()
            && self.conditions.is_empty()
    }

    /// Whether a relationship and its two nodes are all that any test needs to see.
    pub fn tests_single_steps(&self) -> bool {
        let is_local = |part: &Part| {
            part.folds.is_empty() && part.tests.iter().all(|test| !part.looks_back(test))
        };
        self.parts.iter().all(is_local)
    }

    /// Whether some tests compare a step with the one before, and nothing needs more of a path.
    pub fn looks_back_one_step(&self) -> bool {
        let [part] = &self.parts[..] else { return false };
        let spans_two = |test: &StepTest| test.elements.iter().all(|&(_, position)| position <= 4);
        !self.tests_single_steps()
            && part.links.len() == 1
            && part.folds.is_empty()
            && part.tests.iter().all(spans_two)
            && self.conditions.is_empty()
            && self.mode != PathMode::Acyclic
    }

    pub fn defines(&self) -> impl Iterator<Item = Slot> {
        let variables = self.parts.iter().flat_map(|part| &part.variables);
        let reduced = self.reductions.iter().flat_map(|it| [it.total, it.culprit]);
        variables.map(|&(slot, _)| slot).chain(self.length).chain(reduced)
    }

    /// The slots of the row that decide which steps a search may take, and where it may end.
    pub fn reads_of_steps(&self) -> SlotSet {
        let mut reads = SlotSet::default();
        let mut add = |expr: &Expr, own: &mut dyn Iterator<Item = Slot>| {
            let mut found = expr.reads();
            own.for_each(|slot| found.remove(slot));
            reads.add_all(&found);
        };
        for part in &self.parts {
            for StepTest { elements, test } in &part.tests {
                add(test, &mut elements.iter().map(|&(slot, _)| slot));
            }
            for Fold { reduction, .. } in &part.folds {
                for expr in [&reduction.initial, &reduction.step, &reduction.test] {
                    add(expr, &mut [reduction.state, reduction.element].into_iter());
                }
            }
        }
        for (element, test) in &self.inner_tests {
            add(test, &mut std::iter::once(*element));
        }
        for End { node, test, .. } in &self.ends {
            test.iter().for_each(|test| add(test, &mut std::iter::once(*node)));
        }
        for Reduction { state, element, step, .. } in &self.reductions {
            add(step, &mut [*state, *element].into_iter());
        }
        for limit in &self.limits {
            add(&limit.value, &mut std::iter::empty());
        }
        reads
    }

    /// The slots that are read of a whole match, its own included.
    pub fn reads_of_matches(&self) -> SlotSet {
        let mut reads = SlotSet::default();
        self.conditions.iter().for_each(|test| test.add_reads(&mut reads));
        self.path.iter().for_each(|&path| reads.remove(path));
        reads
    }
}

impl Part {
    /// Links that come exactly once.
    pub fn once(links: Vec<Link>) -> Self {
        Self { is_quantified: false, ..Self::repeated(links, Bound::Fixed(1), Bound::Fixed(1)) }
    }

    pub fn repeated(links: Vec<Link>, min: Bound, max: Bound) -> Self {
        let (tests, folds, variables) = (Vec::new(), Vec::new(), Vec::new());
        Self { links, min, max, tests, folds, variables, is_quantified: true }
    }

    /// The link that holds all the test's elements, if one does.
    pub fn link_of(&self, test: &StepTest) -> Option<usize> {
        let positions = || test.elements.iter().map(|&(_, position)| position);
        let link = positions().max().unwrap_or(0).saturating_sub(1) / 2;
        (link < self.links.len() && positions().all(|at| at >= 2 * link)).then_some(link)
    }

    /// Whether the test needs more than one step of a path.
    pub fn looks_back(&self, test: &StepTest) -> bool {
        !self.links.is_empty() && self.link_of(test).is_none()
    }
}

impl Limit {
    pub fn is_upper(&self) -> bool {
        matches!(self.comparison, Comparison::Less | Comparison::LessOrEqual)
    }
}

impl Bound {
    pub const NONE: Self = Self::Fixed(u32::MAX);

    pub fn fixed(&self) -> Option<u32> {
        match self {
            Self::Fixed(count) => Some(*count),
            Self::Parameter(_) => None,
        }
    }
}

impl Selector {
    pub fn one(keeps: Keeps, origin: SelectorOrigin) -> Self {
        Self { keeps, counts: vec![Expr::Literal(Value::Int(1))], origin }
    }

    /// Whether k is known to be 1.
    pub fn counts_one(&self) -> bool {
        matches!(self.counts[..], [Expr::Literal(Value::Int(1))])
    }
}

expr_visitors!(Part, |part, visit| {
    let Part { min, max, tests, folds, .. } = part;
    for bound in [min, max] {
        if let Bound::Parameter(count) = bound {
            visit(count);
        }
    }
    for StepTest { test, .. } in tests {
        visit(test);
    }
    for Fold { reduction: super::AllReduce { initial, step, test, .. }, .. } in folds {
        [initial, step, test].into_iter().for_each(&mut *visit);
    }
});

expr_visitors!(Hops, |hops, visit, inner| {
    let Hops { parts, limits, inner_tests, selector, conditions, reductions, ends, .. } = hops;
    for part in parts {
        inner!(part);
    }
    for Limit { value, .. } in limits {
        visit(value);
    }
    for (_, test) in inner_tests {
        visit(test);
    }
    if let Some(Selector { counts, .. }) = selector {
        IntoIterator::into_iter(counts).for_each(&mut *visit);
    }
    IntoIterator::into_iter(conditions).for_each(&mut *visit);
    for Reduction { initial, step, .. } in reductions {
        [initial, step].into_iter().for_each(&mut *visit);
    }
    for End { test, .. } in ends {
        if let Some(test) = test {
            visit(test);
        }
    }
});
