//! UNIQUE and MANDATORY, on every kind of write.

use super::*;
use crate::index::{Constraint, ConstraintKind, ConstraintStatus};

fn constraint(kind: ConstraintKind, scope: Scope, keys: &[u32]) -> Constraint {
    Constraint {
        kind,
        scope,
        keys: keys.to_vec(),
        name: None,
        status: ConstraintStatus::Operational,
    }
}

/// A chain in which key 0 of every node and edge is its id, and must be unique.
fn unique_chain(count: u32) -> Graph {
    let mut graph = chain(count);
    commit(&mut graph, |tx, budget| {
        for scope in [Scope::label(0), Scope::edge_type(0)] {
            let ids = tx.graph().members(scope);
            let values = PropertyValues::Ints(ids.iter().map(|&id| id.into()).collect());
            tx.set_properties(scope.entity, KeyId(0), &ids, values, budget)?;
            tx.create_index(range_index(scope, 0), budget)?;
            tx.create_constraint(constraint(ConstraintKind::Unique, scope, &[0]), budget)?;
        }
        Ok(())
    });
    graph
}

fn set(
    graph: &mut Graph,
    kind: EntityKind,
    ids: &[u32],
    values: Vec<Value>,
) -> Result<(), GraphError> {
    try_commit(graph, |tx, budget| tx.set_properties(kind, KeyId(0), ids, values, budget))
}

#[test]
fn unique_holds_whether_it_probes_or_hashes() {
    let long = |last: char| Value::from(format!("{}{last}", "x".repeat(5000)));
    let list = Value::from(List::of([1]).unwrap());
    for count in [4, 100] {
        let graph = &mut unique_chain(count);
        let detail = "Node(1) already exists with label `L` and property `k` = 1".into();
        let on_node = Err(GraphError::UniqueNode { label: "L".into(), detail });
        assert_eq!(set(graph, NODE, &[0], vec![Value::Float(1.0)]), on_node);
        let on_node = set(graph, NODE, &[0, 1], vec![long('a'), long('a')]);
        assert!(matches!(on_node, Err(GraphError::UniqueNode { label, .. }) if label == "L"));
        let on_edge = set(graph, EDGE, &[0], vec![Value::Int(2)]);
        assert!(
            matches!(on_edge, Err(GraphError::UniqueEdge { type_name, .. }) if type_name == "T")
        );

        assert_eq!(set(graph, NODE, &[0, 1], vec![Value::Int(1), Value::Int(0)]), Ok(()));
        assert_eq!(set(graph, NODE, &[0, 1], vec![long('a'), long('b')]), Ok(()));
        for exempt in [Value::Null, Value::Float(f64::NAN), list.clone()] {
            assert_eq!(set(graph, NODE, &[0, 1], vec![exempt; 2]), Ok(()));
        }
    }
}

#[test]
fn unique_is_checked_when_a_label_is_added_and_not_on_the_deleted() {
    let mut graph = unique_chain(100);
    commit(&mut graph, |tx, budget| {
        let twin = tx.create_nodes(1, &[], budget)?[0];
        tx.set_property(NODE, twin, KeyId(0), Value::Int(5), budget)
    });
    let labelled = try_commit(&mut graph, |tx, budget| tx.add_label(LabelId(0), &[100], budget));
    assert!(labelled.unwrap_err().is_violation());
    commit(&mut graph, |tx, budget| {
        tx.add_label(LabelId(0), &[100], budget)?;
        tx.delete_nodes(&[5], budget)
    });
}

#[test]
fn a_composite_key_needs_all_its_parts_to_agree() {
    let mut graph = chain(100);
    let rule = constraint(ConstraintKind::Unique, Scope::label(0), &[0, 1]);
    commit(&mut graph, |tx, budget| {
        let ids: Vec<u32> = (0..100).collect();
        for (key, divisor) in [(KeyId(0), 1), (tx.intern_key("tens"), 10)] {
            let digits = PropertyValues::Ints((0..100).map(|id| id / divisor % 10).collect());
            tx.set_properties(NODE, key, &ids, digits, budget)?;
            tx.create_index(range_index(rule.scope, key.0), budget)?;
        }
        tx.create_constraint(rule, budget)
    });
    assert!(set(&mut graph, NODE, &[42], vec![Value::Int(3)]).unwrap_err().is_violation());
    assert_eq!(set(&mut graph, NODE, &[42, 52], vec![Value::Int(77); 2]), Ok(()));
}

#[test]
fn mandatory_is_checked_on_creation_and_removal() {
    let mut graph = unique_chain(3);
    for scope in [Scope::label(0), Scope::edge_type(0)] {
        let rule = constraint(ConstraintKind::Mandatory, scope, &[0]);
        commit(&mut graph, |tx, budget| tx.create_constraint(rule, budget));
    }
    let on_node = GraphError::MandatoryNode { label: "L".into(), key: "k".into() };
    assert_eq!(set(&mut graph, NODE, &[1], vec![Value::Null]), Err(on_node.clone()));
    assert_eq!(try_commit(&mut graph, |tx, b| tx.create_nodes(1, &[LabelId(0)], b)), Err(on_node));
    let bare_edge = try_commit(&mut graph, |tx, b| tx.create_edges(TypeId(0), &ends([(0, 0)]), b));
    assert_eq!(
        bare_edge,
        Err(GraphError::MandatoryEdge { type_name: "T".into(), key: "k".into() })
    );
    commit(&mut graph, |tx, budget| tx.create_nodes(1, &[], budget));
}

#[test]
fn a_constraint_that_the_data_breaks_changes_nothing_and_can_be_listed_as_failed() {
    let mut graph = chain(3);
    let rule = constraint(ConstraintKind::Mandatory, Scope::label(0), &[0]);
    commit(&mut graph, |tx, budget| {
        assert!(tx.create_constraint(rule.clone(), budget).unwrap_err().is_violation());
        assert_eq!(tx.graph().indexes().constraints(), []);
        tx.create_constraint(Constraint { status: ConstraintStatus::Failed, ..rule }, budget)?;
        tx.create_nodes(1, &[LabelId(0)], budget)
    });
}
