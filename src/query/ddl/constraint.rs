//! Creating and dropping constraints.
//!
//! The two dialects differ when the data breaks the rule: Cypher fails, while `GRAPH.CONSTRAINT`
//! succeeds and leaves the constraint listed as `FAILED`, which is where its clients look.
//!
//! A key is kept as a unique and a mandatory rule with one name. A rule belongs to one constraint
//! only, so that dropping a constraint never weakens another.

use super::objects::declarations_on;
use super::{DdlError, Target};
use crate::budget::Budget;
use crate::graph::{Graph, Transaction};
use crate::index::{
    Constraint, ConstraintKind, ConstraintStatus, Declared, IndexDefinition, IndexError, IndexKind,
    IndexOptions,
};
use crate::query::QueryError;
use crate::value::Text;

/// `GRAPH.CONSTRAINT CREATE`.
pub fn request_constraint(
    kind: ConstraintKind,
    target: &Target,
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    if declared(&[kind], target, transaction.graph()).is_some() {
        return Err(IndexError::ConstraintExists.into());
    }
    let constraint = define(kind, target, None, transaction);
    match transaction.create_constraint(constraint.clone(), budget) {
        Err(error) if error.is_violation() => {
            let failed = Constraint { status: ConstraintStatus::Failed, ..constraint };
            Ok(transaction.create_constraint(failed, budget)?)
        }
        outcome => Ok(outcome?),
    }
}

/// `CREATE CONSTRAINT`, which also creates the range indexes that uniqueness needs.
pub fn create(
    kinds: &[ConstraintKind],
    target: &Target,
    name: Option<&str>,
    if_not_exists: bool,
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    let graph = transaction.graph();
    let is_taken = |name: &&str| {
        named(graph, name).next().is_some() || graph.indexes().declaration(name).is_some()
    };
    if let Some(name) = name.filter(is_taken) {
        let taken = DdlError::ConstraintNameTaken(name.into());
        return if if_not_exists { Ok(()) } else { Err(taken.into()) };
    }
    if declared(kinds, target, graph).is_some() {
        return if if_not_exists { Ok(()) } else { Err(IndexError::ConstraintExists.into()) };
    }
    if if_not_exists {
        let mut rules = rules(kinds, target, graph);
        rules.retain(|rule| rule.is_enforced());
        if !rules.is_empty() {
            let exists = is_one_constraint(&rules, kinds) && larger_key(&rules, graph).is_none();
            return if exists { Ok(()) } else { Err(DdlError::OverlapsKey.into()) };
        }
    }
    for &kind in kinds {
        let constraint = define(kind, target, name, transaction);
        let scope = constraint.scope;
        let indexed_keys = if kind == ConstraintKind::Unique { &constraint.keys[..] } else { &[] };
        for &key in indexed_keys {
            if transaction.graph().indexes().get(scope, key, IndexKind::Range).is_none() {
                let index =
                    IndexDefinition { scope, key, name: None, options: IndexOptions::Range };
                transaction.create_index(index, budget)?;
            }
        }
        transaction.create_constraint(constraint, budget)?;
    }
    Ok(())
}

/// `GRAPH.CONSTRAINT DROP`.
pub fn drop_constraint(
    kind: ConstraintKind,
    target: &Target,
    transaction: &mut Transaction,
) -> Result<(), QueryError> {
    drop(&[kind], target, false, transaction)
}

pub fn drop(
    kinds: &[ConstraintKind],
    target: &Target,
    if_exists: bool,
    transaction: &mut Transaction,
) -> Result<(), QueryError> {
    let graph = transaction.graph();
    let rules = rules(kinds, target, graph);
    if !is_one_constraint(&rules, kinds) {
        if let Some(name) = declared(kinds, target, graph) {
            return Ok(transaction.retract(&name)?);
        }
        return if if_exists { Ok(()) } else { Err(IndexError::NoSuchConstraint.into()) };
    }
    if let Some(name) = larger_key(&rules, graph) {
        return Err(DdlError::PartOfKey(name.into()).into());
    }
    drop_rules(rules.into_iter().cloned().collect(), transaction)
}

pub fn drop_named(
    name: &str,
    if_exists: bool,
    transaction: &mut Transaction,
) -> Result<(), QueryError> {
    let constraints: Vec<_> = named(transaction.graph(), name).cloned().collect();
    if constraints.is_empty() && !if_exists {
        return Err(IndexError::NoSuchConstraint.into());
    }
    drop_rules(constraints, transaction)
}

fn drop_rules(rules: Vec<Constraint>, transaction: &mut Transaction) -> Result<(), QueryError> {
    for Constraint { kind, scope, keys, .. } in rules {
        transaction.drop_constraint(kind, scope, &keys)?;
    }
    Ok(())
}

/// The name of a declaration that says the same.
fn declared(kinds: &[ConstraintKind], target: &Target, graph: &Graph) -> Option<Text> {
    let kind = match kinds {
        [ConstraintKind::Unique] => Declared::Unique,
        [ConstraintKind::Mandatory] => Declared::Exists,
        _ => Declared::Key,
    };
    let labels = [target.label];
    let mut declarations = declarations_on(target.entity, &labels, &target.properties, graph);
    declarations.find(|it| it.kind == kind).map(|it| it.name.clone())
}

/// The rules of these kinds that the target has.
fn rules<'a>(kinds: &[ConstraintKind], target: &Target, graph: &'a Graph) -> Vec<&'a Constraint> {
    kinds.iter().filter_map(|&kind| find(kind, target, graph)).collect()
}

/// Whether there is a rule of each kind, and all have one name or none.
fn is_one_constraint(rules: &[&Constraint], kinds: &[ConstraintKind]) -> bool {
    rules.len() == kinds.len() && rules.iter().all(|rule| rule.name == rules[0].name)
}

/// The name of the key of which the rules are only a part.
fn larger_key<'a>(rules: &[&'a Constraint], graph: &Graph) -> Option<&'a str> {
    rules.first()?.name.as_deref().filter(|name| named(graph, name).count() > rules.len())
}

fn find<'a>(kind: ConstraintKind, target: &Target, graph: &'a Graph) -> Option<&'a Constraint> {
    let scope = graph.schema().scope(target.entity, target.label)?;
    let keys = target.properties.iter().map(|name| graph.schema().key_id(name).map(|key| key.0));
    let keys: Vec<u32> = keys.collect::<Option<_>>()?;
    graph.indexes().constraints().iter().find(|constraint| constraint.states(kind, scope, &keys))
}

fn define(
    kind: ConstraintKind,
    target: &Target,
    name: Option<&str>,
    transaction: &mut Transaction,
) -> Constraint {
    let (scope, keys) = target.intern(transaction);
    let (name, status) = (name.map(Into::into), ConstraintStatus::Operational);
    Constraint { kind, scope, keys, name, status }
}

fn named<'a>(graph: &'a Graph, name: &str) -> impl Iterator<Item = &'a Constraint> {
    let constraints = graph.indexes().constraints().iter();
    constraints.filter(move |constraint| constraint.name.as_deref() == Some(name))
}
