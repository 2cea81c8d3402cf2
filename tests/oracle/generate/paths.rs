//! Queries about paths: quantified patterns, selectors and modes, and the shapes for which a set or
//! a distance stands in for the trails.

use super::parts::{aggregate, conjunction, kept, matching, with};
use super::{Generator, Kind, Scope, Size};
use crate::tree::*;
use crate::value::Value;

/// A path, and what it declares.
pub struct Drawn {
    pub path: PathPattern,
    pub ends: [Variable; 2],
    pub inner: Scope,
}

pub fn returning(items: Vec<(Variable, Expr)>, distinct: bool) -> Clause {
    Clause::Return(Projection { distinct, items, ..Projection::default() })
}

impl Generator<'_> {
    pub(super) fn path_shape(&mut self) -> Vec<Clause> {
        let mut clauses = Vec::new();
        let known = if self.size == Size::Tiny { self.pick(&[0, 0, 1, 1, 2]) } else { 1 };
        if known > 0 {
            clauses.push(matching((0..known).map(|_| self.root().1).collect(), None));
        }
        if known > 0 && self.percent(30) {
            let everything = self.scope.iter().map(|it| kept(it.0)).collect();
            let projection = Projection { distinct: true, items: everything, ..Default::default() };
            clauses.push(Clause::With(projection));
        }
        clauses.extend(match self.below(200) {
            0..20 => self.tested_paths(),
            20..42 => self.selected_paths(),
            42..50 => self.named_parts(),
            50..62 => self.paths_by_length(),
            62..70 => self.elements_of_paths(),
            70..78 => self.path_as_condition(),
            78..82 if self.size == Size::Tiny => self.two_patterns_to_one_node(),
            78..89 => self.pattern_then_hop(),
            89..100 => self.long_chain(),
            100..128 => self.reduced_paths(),
            128..133 => self.first_path_of_each_group(),
            133..139 => self.nodes_and_relationships(),
            139..144 => self.searched_ends(),
            150..170 => self.cheap_paths(),
            170..178 => self.last_relationships(),
            178.. => self.path_idiom(),
            _ => self.written_paths(),
        });
        clauses
    }

    /// A new node, or one from before.
    fn end_node(&mut self, known: usize) -> (Variable, Element) {
        match self.variable(&[Kind::Node]) {
            Some((node, _)) if self.percent(known) => (node, Element::of(node)),
            _ => {
                let node = self.declare(Kind::Node);
                (node, self.masked(node, 20))
            }
        }
    }

    fn plain_hop(&mut self, node: Element) -> Hop {
        let mut hop = self.hop_to(node);
        if self.percent(60) {
            hop.edge.names = Names::default();
        }
        hop
    }

    fn repeated_hop(&mut self, node: Element, mode: Mode) -> Hop {
        let mut hop = self.plain_hop(node);
        let (min, mut max) = self.length();
        if mode == Mode::Repeatable {
            max = Some(max.unwrap_or(3).min(min + 1).min(3));
        } else if self.size == Size::Tiny && self.percent(35) {
            max = None;
        }
        hop.length = Some((min, max));
        hop.edge.repetition.is_quantifier = mode == Mode::Acyclic || self.percent(30);
        if let Some(max) = max.filter(|_| self.percent(15)) {
            hop.edge.repetition.max_parameter = Some(self.parameters.len());
            self.parameters.push(Value::Int(max as i64));
        }
        hop
    }

    /// A path to repeat. Adds the lists that it declares to `lists`.
    fn repetition(&mut self, mode: Mode, lists: &mut Scope) -> PathPattern {
        let mut elements = Scope::new();
        let mut element = |this: &mut Self, kind| {
            let variable = this.percent(55).then(|| this.fresh());
            elements.extend(variable.map(|variable| (variable, kind)));
            let has_names = kind == Kind::Node && this.percent(12);
            let names = if has_names { this.names(kind) } else { Names::default() };
            Element { variable, names, ..Element::default() }
        };
        let mut path = PathPattern { start: element(self, Kind::Node), ..PathPattern::default() };
        for _ in 0..if mode == Mode::Repeatable { 1 } else { self.pick(&[1, 1, 2]) } {
            let (edge, node) = (element(self, Kind::Edge), element(self, Kind::Node));
            let mut hop = self.plain_hop(node);
            hop.edge.variable = edge.variable;
            path.hops.push(hop);
        }
        if !elements.is_empty() && self.percent(55) {
            let [(one, kind), (other, _)] = [(); 2].map(|()| self.pick(&elements));
            let id = |variable| Expr::Variable(variable).call("id");
            path.filter = Some(match self.percent(50) {
                true => self.lenient_test(one, kind),
                false => id(one).infix(self.pick(&["<=", "<>", ">="]), id(other)),
            });
        }
        let list_kind = |kind| if kind == Kind::Node { Kind::Nodes } else { Kind::Edges };
        lists.extend(elements.into_iter().map(|(variable, kind)| (variable, list_kind(kind))));
        path
    }

    /// One to three parts, of which at least one repeats. Only its ends are put in scope.
    fn drawn_path(&mut self, mode: Mode, most_parts: usize) -> Drawn {
        let before = self.scope.clone();
        let (first, start) = self.end_node(if self.size == Size::Tiny { 75 } else { 100 });
        let (last, end) = self.end_node(30);
        let count = if self.size == Size::Tiny { self.pick(&[1, 1, 1, 2, 2, 3]) } else { 1 };
        let count = count.min(most_parts);
        let (repeating, mut inner, mut hops) = (self.below(count), Scope::new(), Vec::new());
        for at in 0..count {
            let mut node = end.clone();
            if at + 1 < count {
                let joint = self.fresh();
                inner.push((joint, Kind::Node));
                node = self.masked(joint, 15);
            }
            let repeats = at == repeating || self.percent(35);
            let mut hop =
                if repeats { self.repeated_hop(node, mode) } else { self.plain_hop(node) };
            if repeats && self.percent(35) {
                let repeated = self.within(before.clone(), |it| it.repetition(mode, &mut inner));
                hop.edge.repetition.path = Some(Box::new(repeated));
            } else if self.percent(45) {
                let edge = self.fresh();
                hop.edge.variable = Some(edge);
                inner.push((edge, if repeats { Kind::Edges } else { Kind::Edge }));
                if self.percent(25) {
                    let test = self.within(before.clone(), |it| it.lenient_test(edge, Kind::Edge));
                    hop.edge.filter = Some(test);
                }
            }
            hops.push(hop);
        }
        let path = PathPattern { mode, start, hops, ..PathPattern::default() };
        Drawn { path, ends: [first, last], inner }
    }

    pub(super) fn named_path(&mut self, mode: Mode, most_parts: usize) -> (Drawn, Variable) {
        let (mut drawn, name) = (self.drawn_path(mode, most_parts), self.fresh());
        drawn.path.variable = Some(name);
        drawn.inner.extend([(name, Kind::Path); 2]);
        (drawn, name)
    }

    pub(super) fn mode(&mut self) -> Mode {
        self.pick(&[
            Mode::Trail,
            Mode::Trail,
            Mode::Trail,
            Mode::Trail,
            Mode::Acyclic,
            Mode::Repeatable,
        ])
    }

    pub(super) fn tests_of(&mut self, drawn: &Drawn, counts: &[usize]) -> Option<Expr> {
        let count = if drawn.inner.is_empty() { 0 } else { self.pick(counts) };
        let tests = (0..count).map(|_| match self.pick(&drawn.inner) {
            (element, kind @ (Kind::Node | Kind::Edge)) => self.lenient_test(element, kind),
            (whole, kind) => self.path_test(whole, kind),
        });
        conjunction(tests.collect::<Vec<_>>())
    }

    /// A RETURN of rows, of distinct rows or of a count, over the ends and some of `readable`.
    pub(super) fn outcome(&mut self, ends: [Variable; 2], readable: &Scope) -> Clause {
        let mut values: Vec<Expr> = Vec::new();
        values.extend(ends.into_iter().filter(|_| self.percent(65)).map(Expr::Variable));
        for &(variable, kind) in readable.iter().filter(|_| self.percent(22)).collect::<Vec<_>>() {
            let whole = Expr::Variable(variable);
            values.push(match kind {
                Kind::SomePath => whole.call("length"),
                Kind::Path if self.percent(55) => whole.call("length"),
                Kind::Nodes | Kind::Edges if self.percent(30) => whole.call("size"),
                _ => whole,
            });
        }
        let style = if values.is_empty() { 0 } else { self.below(4) };
        values.extend((style == 0).then(|| aggregate(Aggregate::Count, false, None)));
        returning(values.into_iter().map(|value| (self.fresh(), value)).collect(), style >= 2)
    }

    fn tested_paths(&mut self) -> Vec<Clause> {
        let mode = self.mode();
        let (drawn, _) = self.named_path(mode, 3);
        let filter = self.tests_of(&drawn, &[0, 0, 1, 1, 1, 2]);
        let last = self.outcome(drawn.ends, &drawn.inner);
        vec![Clause::Match { optional: self.percent(10), paths: vec![drawn.path], filter }, last]
    }

    fn selected_paths(&mut self) -> Vec<Clause> {
        let (mode, k) = (self.mode(), self.pick(&[1, 1, 1, 2, 3]));
        let (mut drawn, name) = self.named_path(mode, 3);
        drawn.path.filter = self.tests_of(&drawn, &[0, 0, 1, 1, 2]);
        let mut filter = None;
        let (selector, readable) = match self.below(10) {
            0 => (Selector::Any(k), Scope::new()),
            1..5 => {
                let length = Expr::Variable(name).call("length");
                filter = self.percent(25).then(|| self.length_test(length));
                (Selector::Shortest(k), vec![(name, Kind::SomePath); 4])
            }
            _ => {
                filter = self.tests_of(&drawn, &[0, 0, 0, 1]);
                (Selector::Groups(k), drawn.inner.clone())
            }
        };
        drawn.path.selector = Some(selector);
        let last = self.outcome(drawn.ends, &readable);
        vec![Clause::Match { optional: self.percent(10), paths: vec![drawn.path], filter }, last]
    }

    /// Tests what a WITH has named.
    fn named_parts(&mut self) -> Vec<Clause> {
        let (drawn, name) = self.named_path(Mode::Trail, 2);
        let (part, path) = (self.fresh(), Expr::Variable(name));
        let (value, kind) = match self.below(4) {
            0 => (path.call("length"), Kind::Int),
            1 => (path.call("nodes"), Kind::Nodes),
            _ => (path.call("relationships"), Kind::Edges),
        };
        let mut items: Vec<_> = self.scope.iter().map(|it| kept(it.0)).collect();
        items.push((part, value));
        let test = match kind {
            Kind::Int => self.length_test(Expr::Variable(part)),
            _ => self.path_test(part, kind),
        };
        let last = self.outcome(drawn.ends, &vec![(part, kind)]);
        vec![matching(vec![drawn.path], None), with(items, Some(test)), last]
    }

    /// The least length, or the first few paths by their length.
    fn paths_by_length(&mut self) -> Vec<Clause> {
        let mode = self.mode();
        let (mut drawn, name) = self.named_path(mode, 3);
        // Which of the shortest a selector takes is open, so then only the ends and the length are read.
        let is_selected = self.percent(25);
        let filter = match is_selected {
            true => self.percent(50).then(|| self.lenient_test(drawn.ends[1], Kind::Node)),
            false => self.tests_of(&drawn, &[0, 0, 0, 1]),
        };
        drawn.path.selector = is_selected.then_some(Selector::Shortest(1));
        let length = Expr::Variable(name).call("length");
        let ends = drawn.ends.into_iter().filter(|_| self.percent(50)).collect::<Vec<_>>();
        let mut items: Vec<_> = ends.iter().map(|&it| (self.fresh(), Expr::Variable(it))).collect();
        let mut last = Projection::default();
        if self.percent(45) {
            let function = self.pick(&[Aggregate::Min, Aggregate::Min, Aggregate::Max]);
            items.push((self.fresh(), aggregate(function, false, Some(length))));
        } else {
            let column = self.fresh();
            last.order.push((Expr::Variable(column), self.percent(35)));
            let second_key = items.first().filter(|_| self.percent(40));
            last.order.extend(second_key.map(|item| (Expr::Variable(item.0), false)));
            items.push((column, length));
            let gives_path = !is_selected && self.percent(60);
            items.extend(gives_path.then(|| (self.fresh(), Expr::Variable(name))));
            last.skip = self.percent(20).then_some(1);
            last.limit = Some(self.pick(&[0, 1, 1, 2, 3, 8]));
        }
        let (optional, paths) = (self.percent(10), vec![drawn.path]);
        vec![
            Clause::Match { optional, paths, filter },
            Clause::Return(Projection { items, ..last }),
        ]
    }

    fn elements_of_paths(&mut self) -> Vec<Clause> {
        let (mut drawn, name) = self.named_path(Mode::Trail, 1);
        if let Some((min, _)) = &mut drawn.path.hops[0].length {
            *min = (*min).min(self.pick(&[1, 1, 1, 2]));
        }
        if self.percent(25) {
            drawn.path.selector = Some(Selector::Groups(self.pick(&[1, 1, 1, 2])));
        }
        let filter = self.tests_of(&drawn, &[0, 0, 0, 1]);
        let list = Expr::Variable(name).call(self.pick(&["nodes", "relationships"]));
        let element = self.fresh();
        let mut items = vec![(self.fresh(), Expr::Variable(element))];
        let end = self.pick(&drawn.ends);
        items.extend(self.percent(40).then(|| (self.fresh(), Expr::Variable(end))));
        let unwind = Clause::Unwind(list, element);
        vec![matching(vec![drawn.path], filter), unwind, returning(items, true)]
    }

    fn path_as_condition(&mut self) -> Vec<Clause> {
        let (node, root) = self.root();
        let mode = self.mode();
        let inside = self.nested(self.scope.clone(), |this| {
            let (drawn, _) = this.named_path(mode, 2);
            let of_end = this.percent(50).then(|| this.lenient_test(drawn.ends[1], Kind::Node));
            let tests = this.tests_of(&drawn, &[0, 0, 0, 1]).into_iter().chain(of_end);
            matching(vec![drawn.path], conjunction(tests))
        });
        let form = self.pick(&[Subquery::Exists, Subquery::Exists, Subquery::Count]);
        let answer = (self.fresh(), Expr::Subquery(form, Query::of(vec![inside])));
        let items = vec![(self.fresh(), Expr::Variable(node)), answer];
        vec![matching(vec![root], None), returning(items, false)]
    }

    /// A repeated hop and another of its type, which mostly points the same way.
    fn pattern_then_hop(&mut self) -> Vec<Clause> {
        let ((first, start), (last, end)) = (self.end_node(75), self.end_node(25));
        let (joint, edge) = (self.fresh(), self.fresh());
        let mut repeated = self.repeated_hop(Element::default(), Mode::Trail);
        repeated.length = repeated.length.map(|(min, max)| (min.min(1), max));
        let mut other = Hop { length: None, edge: Element::of(edge), ..repeated.clone() };
        other.edge.names = repeated.edge.names.clone();
        let mut readable = vec![(joint, Kind::Node), (joint, Kind::Node)];
        if self.size == Size::Tiny && self.percent(35) {
            other = Hop { direction: self.direction(), ..repeated.clone() };
            other.edge.repetition.max_parameter = None;
            other.length = Some((self.below(2), None));
        } else {
            readable.extend([(edge, Kind::Edge); 3]);
        }
        let mut hops = if self.percent(70) { vec![repeated, other] } else { vec![other, repeated] };
        (hops[0].node, hops[1].node) = (Element::of(joint), end);
        let mut outcome = self.outcome([first, last], &readable);
        if let Clause::Return(projection) = &mut outcome {
            projection.distinct = !projection.aggregates();
        }
        vec![matching(vec![PathPattern { start, hops, ..PathPattern::default() }], None), outcome]
    }

    fn two_patterns_to_one_node(&mut self) -> Vec<Clause> {
        let [(first, start), (last, end)] = [(); 2].map(|()| self.root());
        let joint = self.fresh();
        let mut towards = self.plain_hop(Element::of(joint));
        towards.length = Some((self.below(2), None));
        let mut other = Hop { length: Some((self.below(2), None)), ..towards.clone() };
        let mut paths = vec![PathPattern { hops: vec![towards], ..start.clone() }];
        if self.percent(50) {
            paths.push(PathPattern { hops: vec![other], ..end.clone() });
        } else {
            other.node = end.start.clone();
            other.direction = match other.direction {
                Direction::Right => Direction::Left,
                _ => Direction::Right,
            };
            paths[0].hops.push(other);
        }
        let nodes = [first, last, joint].map(|node| (self.fresh(), Expr::Variable(node)));
        let items = vec![kept(first), kept(last)];
        let known = Clause::With(Projection { distinct: true, items, ..Projection::default() });
        let ends = matching(vec![start, end], None);
        vec![ends, known, matching(paths, None), returning(nodes.to_vec(), true)]
    }

    /// Single hops, which are mostly all alike.
    fn long_chain(&mut self) -> Vec<Clause> {
        if self.size != Size::Tiny {
            return self.tested_paths();
        }
        let ((first, start), (last, end)) = (self.end_node(75), self.end_node(25));
        let names = if self.percent(25) { self.names(Kind::Node) } else { Names::default() };
        let usual = self.plain_hop(Element { names, ..Element::default() });
        let mut hops = vec![usual; self.pick(&[5, 5, 6])];
        if self.percent(35) {
            let at = self.below(hops.len());
            hops[at] = self.plain_hop(Element::default());
        }
        hops.last_mut().expect("there are hops").node = end;
        let path = PathPattern { start, hops, ..PathPattern::default() };
        vec![matching(vec![path], None), self.outcome([first, last], &Scope::new())]
    }
}
