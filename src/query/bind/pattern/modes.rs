//! What stands before a path or round it: match modes, path modes, selectors and `shortestPath`.

use grammar::ast::{self, Connection, Count, MatchMode};

use super::Declared;
use crate::query::bind::function::builtin;
use crate::query::bind::{BindError, Binder, Result};
use crate::query::ir::{
    Comparison, EdgePattern, Expr, Keeps, MAX_PARTS, PathMode, Selector, SelectorOrigin,
};
use crate::value::Value;

const REPEATABLE: &str = "REPEATABLE ELEMENTS";

/// Whether a selector must see all the parts of the path together.
pub(super) fn is_one_search(path: &ast::PathPattern) -> bool {
    path.selector.is_some()
}

pub(super) fn path_mode(of_match: MatchMode, path: &ast::PathPattern) -> PathMode {
    match (of_match, path.mode) {
        (MatchMode::RepeatableElements, _) => PathMode::Walk,
        (_, Some(ast::PathMode::Acyclic)) => PathMode::Acyclic,
        _ => PathMode::Trail,
    }
}

fn lengths(path: &ast::PathPattern) -> impl Iterator<Item = Option<&ast::Length>> {
    path.hops.iter().map(|hop| match &hop.connection {
        Connection::Relationship(edge) => edge.length.as_ref(),
        Connection::Quantified(group) => Some(&group.length),
    })
}

impl<'a> Binder<'a> {
    pub(super) fn check_modes(
        &mut self,
        mode: MatchMode,
        paths: &[ast::PathPattern],
    ) -> Result<()> {
        let repeats = mode == MatchMode::RepeatableElements;
        let restriction = |path: &ast::PathPattern| path.mode.unwrap_or(ast::PathMode::Walk);
        for path in paths {
            self.check_shortest(path)?;
            let has_star = lengths(path).flatten().any(|length| !length.is_quantifier);
            let error = if path.selector.is_some() && paths.len() > 1 && !repeats {
                BindError::SelectorAmongPaths
            } else if restriction(path) != restriction(&paths[0]) {
                BindError::MixedPathModes
            } else if repeats && restriction(path) != ast::PathMode::Walk {
                BindError::IncompatibleModes("TRAIL or ACYCLIC", REPEATABLE)
            } else if repeats && path.shortest.is_some() {
                BindError::IncompatibleModes("shortestPath", REPEATABLE)
            } else if repeats && lengths(path).flatten().any(|length| length.max.is_none()) {
                BindError::UnboundedWalk
            } else if path.mode.is_some() && has_star {
                BindError::IncompatibleModes("A path mode", "-[*]-: write a quantifier, as in -->+")
            } else if is_one_search(path) && path.hops.len() > MAX_PARTS {
                BindError::PathTooLong
            } else {
                continue;
            };
            return Err(error);
        }
        Ok(())
    }

    /// FalkorDB lets fixed hops come before the repeated one in `allShortestPaths`.
    fn check_shortest(&mut self, path: &ast::PathPattern) -> Result<()> {
        let function = match path.shortest {
            None => return Ok(()),
            Some(ast::Shortest::One) => "shortestPath",
            Some(ast::Shortest::All) => "allShortestPaths",
        };
        let lengths: Vec<_> = lengths(path).collect();
        let last = match lengths[..] {
            [only] => only,
            [ref fixed @ .., Some(last)]
                if path.shortest == Some(ast::Shortest::All)
                    && fixed.iter().all(Option::is_none) =>
            {
                self.tolerate(BindError::ShortestPathShape(function));
                Some(last)
            }
            _ => return Err(BindError::ShortestPathShape(function)),
        };
        match last.and_then(|length| length.min.as_ref()) {
            Some(Count::Number(2..)) => Err(BindError::ShortestPathMinimum(function)),
            _ => Ok(()),
        }
    }

    pub(super) fn apply_modes(
        &mut self,
        path: &'a ast::PathPattern,
        mode: PathMode,
        declared: &mut Declared,
    ) -> Result<()> {
        let (Some(selector), [_, ..]) = (self.selector(path)?, &declared.edges[..]) else {
            let is_one_search = matches!(&declared.edges[..], [only] if only.hops.is_some());
            if mode == PathMode::Acyclic && !is_one_search {
                declared.tests.push(repeats_no_node(declared.part.path())?);
            }
            return Ok(());
        };
        // The fixed hops that may lead `allShortestPaths` take no part in the choice.
        let fixed = if is_one_search(path) { 0 } else { declared.edges.len() - 1 };
        let chain = declared.edges.split_off(fixed);
        let mut edge = EdgePattern::fuse(chain, self.new_slot(""));
        declared.part.edges.truncate(fixed);
        declared.part.edges.push(edge.slot);
        let hops = edge.hops.as_mut().expect("a fused chain has hops");
        hops.selector = Some(selector);
        hops.path = if fixed == 0 { declared.name } else { None };
        hops.mode = mode;
        if is_one_search(path) {
            let mut terms = Vec::new();
            declared.tests.drain(..).for_each(|test| test.split_into(&mut terms));
            self.spend(terms.len() * path.hops.len())?;
            declared.tests.extend(terms.into_iter().filter_map(|test| edge.take_test(test)));
        }
        declared.edges.push(edge);
        Ok(())
    }

    fn selector(&mut self, path: &'a ast::PathPattern) -> Result<Option<Selector>> {
        if let Some(function) = path.shortest {
            let keeps =
                if function == ast::Shortest::One { Keeps::Shortest } else { Keeps::Groups };
            return Ok(Some(Selector::one(keeps, SelectorOrigin::Function)));
        }
        let (keeps, count) = match &path.selector {
            None => return Ok(None),
            // Any k will do, and the shortest are the quickest to find.
            Some(ast::Selector::Any(k) | ast::Selector::Shortest(k)) => (Keeps::Shortest, k),
            Some(ast::Selector::Groups(k)) => (Keeps::Groups, k),
        };
        let count = match count {
            None => Expr::Literal(Value::Int(1)),
            Some(Count::Number(k)) => Expr::Literal(Value::Int(*k as i64)),
            Some(Count::Parameter(name)) => self.value(name)?,
        };
        Ok(Some(Selector { keeps, counts: vec![count], origin: SelectorOrigin::Keyword }))
    }
}

fn repeats_no_node(path: Expr) -> Result<Expr> {
    let call = |name, argument| Ok(builtin(name, vec![argument])?.expr);
    let nodes: Expr = call("nodes", path)?;
    let distinct = call("size", call("list.dedup", nodes.clone())?)?;
    Ok(Expr::Compare(Comparison::Equal, distinct.into(), call("size", nodes)?.into()))
}
