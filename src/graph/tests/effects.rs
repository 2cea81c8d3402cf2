//! What is recorded, and what a graph refuses to apply.

use super::*;

fn runs(ids: impl IntoIterator<Item = u32>) -> IdRuns {
    ids.into_iter().collect()
}

#[test]
fn writes_made_row_by_row_are_recorded_as_columns() {
    let (mut tx, budget) = (Transaction::new(&chain(1)), Budget::unlimited());
    for n in 1..100 {
        let id = tx.create_nodes(1, &[LabelId(0)], &budget).unwrap()[0];
        tx.set_property(NODE, id, KeyId(0), Value::Int(n), &budget).unwrap();
    }
    let values = PropertyValues::Ints((1..100).collect());
    let expected = [
        Effect::CreateNodes { ids: runs(1..100), labels: vec![LabelId(0)] },
        Effect::SetProperties { kind: NODE, key: KeyId(0), ids: runs(1..100), values },
    ];
    assert_eq!(tx.finish(&budget).unwrap().effects, expected);
}

#[test]
fn writes_that_change_nothing_are_not_recorded() {
    let (mut tx, budget) = (Transaction::new(&chain(2)), Budget::unlimited());
    tx.add_label(LabelId(0), &[0, 1], &budget).unwrap();
    tx.set_property(NODE, 0, KeyId(0), Value::Null, &budget).unwrap();
    tx.delete_edges(&[9, NO_ID], &budget).unwrap();
    tx.create_nodes(0, &[], &budget).unwrap();
    assert_eq!(tx.finish(&budget).unwrap().effects, []);
}

#[test]
fn effects_that_do_not_fit_are_refused() {
    let set = |key, ids, values| Effect::SetProperties {
        kind: EDGE,
        key: KeyId(key),
        ids,
        values: PropertyValues::Ints(values),
    };
    let connect = |type_id, ids, ends| Effect::CreateEdges { type_id: TypeId(type_id), ids, ends };
    let mut everything = IdRuns::default();
    everything.push_run(0..NO_ID);
    let effects = [
        Effect::AddName { space: NameSpace::Label, id: 2, name: "M".into() },
        Effect::AddName { space: NameSpace::Label, id: 1, name: "L".into() },
        Effect::CreateNodes { ids: runs([2]), labels: vec![] },
        Effect::CreateNodes { ids: runs([5, 5]), labels: vec![] },
        Effect::CreateNodes { ids: runs([5]), labels: vec![LabelId(1)] },
        connect(1, runs([5]), ends([(0, 1)])),
        connect(0, runs([1]), ends([(0, 1)])),
        connect(0, runs([5, 5]), ends([(0, 1), (0, 1)])),
        connect(0, runs([5, 6]), ends([(0, 1)])),
        connect(0, runs([5]), ends([(0, 3)])),
        Effect::AddLabel { label: LabelId(1), ids: runs([0]) },
        Effect::RemoveLabel { label: LabelId(0), ids: runs([3]) },
        set(1, runs([0]), vec![1]),
        set(0, runs([2]), vec![1]),
        set(0, everything.clone(), vec![1]),
        Effect::DeleteEdges(runs([2])),
        Effect::DeleteNodes(everything),
        Effect::CreateIndex(Box::new(range_index(Scope::edge_type(1), 0))),
        Effect::CreateIndex(Box::new(range_index(Scope::label(0), 1))),
    ];
    for effect in effects {
        let result = try_commit(&mut chain(3), |tx, budget| tx.apply(effect.clone(), budget));
        assert!(result.is_err(), "{effect:?}");
    }
}

#[test]
fn the_highest_ids_work_like_any_other() {
    let (mut graph, last) = (chain(1), NO_ID - 1);
    commit(&mut graph, |tx, budget| {
        tx.apply(Effect::CreateNodes { ids: runs([last]), labels: vec![LabelId(0)] }, budget)?;
        let ends = ends([(last, last)]);
        tx.apply(Effect::CreateEdges { type_id: TypeId(0), ids: runs([last]), ends }, budget)?;
        tx.set_property(EDGE, last, KeyId(0), Value::Int(1), budget)
    });
    assert_eq!(graph.members(Scope::edge_type(0)), [last]);
    assert_eq!(graph.members(Scope::label(0)), [0, last]);
    assert_eq!(commit(&mut graph, |tx, budget| tx.create_nodes(2, &[], budget)), [1, 2]);
    commit(&mut graph, |tx, budget| tx.delete_nodes(&[last], budget));
    assert_eq!((graph.node_bound(), graph.edge_bound()), (3, 0));
}

#[test]
fn an_id_that_comes_back_within_one_replay_starts_bare() {
    let mut graph = chain(2);
    commit(&mut graph, |tx, budget| {
        tx.set_property(NODE, 0, KeyId(0), Value::Int(1), budget)?;
        tx.apply(Effect::DeleteNodes(runs([0])), budget)?;
        tx.apply(Effect::CreateNodes { ids: runs([0]), labels: vec![] }, budget)
    });
    assert_eq!((graph.nodes().len(), graph.columns(NODE).count()), (2, 0));
}

#[test]
fn an_imported_list_may_hold_null_but_no_entity() {
    let import = |item: Value| {
        let values = vec![Value::from(List::of([item]).unwrap())].into();
        let effect = Effect::SetProperties { kind: NODE, key: KeyId(0), ids: runs([0]), values };
        try_commit(&mut chain(1), |tx, budget| tx.apply(effect, budget))
    };
    assert_eq!(import(Value::Null), Ok(()));
    assert_eq!(import(NodeId(0).into()), Err(GraphError::NotStorable));
}
