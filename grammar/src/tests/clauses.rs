use super::*;

fn pattern(text: &str) -> PathPattern {
    let ClauseKind::Match { mut patterns, .. } = first_clause(&format!("MATCH {text}")) else {
        panic!()
    };
    patterns.remove(0)
}

fn relationship(text: &str) -> RelationshipPattern {
    relationship_of(&pattern(&format!("(){text}()")).hops[0]).clone()
}

fn relationship_of(hop: &Hop) -> &RelationshipPattern {
    let Connection::Relationship(relationship) = &hop.connection else { panic!() };
    relationship
}

#[test]
fn arrows_and_lengths() {
    use Direction::{Either, Left, Right};
    for (text, direction) in [("-->", Right), ("< - [ ] -", Left), ("--", Either), ("<-->", Either)]
    {
        assert_eq!(relationship(text).direction, direction, "{text}");
    }
    for (text, min, max) in [
        ("*", None, None),
        ("*..", None, None),
        ("*3", Some(3), Some(3)),
        ("*0..", Some(0), None),
        ("*..4", None, Some(4)),
        ("* 1 .. 2 WHERE true", Some(1), Some(2)),
    ] {
        let (min, max) = (min.map(Count::Number), max.map(Count::Number));
        let length = Length { min, max, is_quantifier: false };
        assert_eq!(relationship(&format!("-[r:T{text}]-")).length, Some(length));
    }
    assert_eq!(relationship("-[r]-").length, None);
}

#[test]
fn spans_cover_their_text() {
    let text = "MATCH  p = (a) <-[r]- (b)  RETURN  ( 1 + (a.k) )  , count( * )  ";
    let clauses = query(text).first;
    assert_eq!(clauses[0].span.text(text), "MATCH  p = (a) <-[r]- (b)");
    assert_eq!(clauses[1].span.text(text), "RETURN  ( 1 + (a.k) )  , count( * )");
    let ClauseKind::Match { patterns, .. } = &clauses[0].kind else { panic!() };
    assert_eq!(patterns[0].span.text(text), "p = (a) <-[r]- (b)");
    assert_eq!(relationship_of(&patterns[0].hops[0]).span.text(text), "<-[r]-");
    let ClauseKind::Return(projection) = &clauses[1].kind else { panic!() };
    assert_eq!(projection.items[0].span.text(text), "( 1 + (a.k) )");
    assert_eq!(projection.items[0].expression.span.text(text), "1 + (a.k)");
    assert_eq!(projection.items[1].span.text(text), "count( * )");
}

#[test]
fn other_spellings_give_the_same_tree() {
    for (text, twin) in [
        ("MATCH ((a)-->(b)) RETURN 1;;", "match (a)-[]->(b) return 1"),
        ("MATCH ()-[:A|:B]-()", "MATCH ()-[:A|B]-()"),
        (
            "RETURN a ORDER BY a ASCENDING, b DESCENDING OFFSET 1",
            "RETURN a ORDER BY a, b DESC SKIP 1",
        ),
        ("RETURN 1 UNION DISTINCT RETURN 2", "RETURN 1 UNION RETURN 2"),
        ("SET (n).k = 1", "SET n.k = 1"),
        (
            "MERGE (n) ON CREATE SET n.a = 1 ON MATCH SET n.b = 2 ON CREATE SET n.c = 3",
            "MERGE (n) ON MATCH SET n.b = 2 ON CREATE SET n.a = 1, n.c = 3",
        ),
    ] {
        assert_same(text, twin);
    }
}

#[test]
fn shortest_paths_in_match() {
    let path = pattern("p = allShortestPaths((a)-[*]-(b))");
    assert_eq!((path.shortest, path.variable.unwrap().text.as_str()), (Some(Shortest::All), "p"));
    assert_eq!(pattern("SHORTESTPATH((a)-[*]-(b)), (c)").shortest, Some(Shortest::One));
}

#[test]
fn set_and_remove_items() {
    use SetItem::{DynamicProperty, Extend, Labels, Property, Replace};
    let ClauseKind::Set(items) = first_clause("SET n.k = 1 = 2, n[k] = 1, n = m, n += m, n:A:B")
    else {
        panic!()
    };
    assert!(matches!(
        &items[..],
        [Property { .. }, DynamicProperty { .. }, Replace { .. }, Extend { .. }, Labels { labels, .. }]
            if labels.len() == 2
    ));
    let ClauseKind::Remove(items) = first_clause("REMOVE n.k, n[k], n:A") else { panic!() };
    assert!(matches!(
        items[..],
        [
            RemoveItem::Property { .. },
            RemoveItem::DynamicProperty { .. },
            RemoveItem::Labels { .. }
        ]
    ));
}

#[test]
fn calls() {
    assert!(matches!(
        first_clause("CALL db.labels"),
        ClauseKind::CallProcedure { name, arguments: None, yields: None, .. } if name.text == "db.labels"
    ));
    assert!(matches!(
        first_clause("CALL db.idx.fulltext.drop('L') YIELD * WHERE true RETURN 1"),
        ClauseKind::CallProcedure {
            arguments: Some(_),
            yields: Some(Yield { items: None, filter: Some(_) }),
            ..
        }
    ));
    let imports = |scope: &str| match first_clause(&format!("CALL {scope} {{ RETURN 1 }}")) {
        ClauseKind::CallSubquery { imports, .. } => imports,
        other => panic!("{other:?}"),
    };
    assert_eq!(imports(""), Imports::LeadingWith);
    assert_eq!(imports("(*)"), Imports::All);
    assert_eq!(imports("()"), Imports::Variables(Vec::new()));
    assert!(matches!(imports("(a, b)"), Imports::Variables(names) if names.len() == 2));
}

#[test]
fn foreach_load_csv_union_and_prefixes() {
    assert!(matches!(
        first_clause("FOREACH (x IN xs | MERGE (n:A) FOREACH (y IN x | SET n:B) DELETE x)"),
        ClauseKind::Foreach { body, .. } if body.len() == 3
    ));
    assert!(matches!(
        first_clause(r"LOAD CSV WITH HEADERS FROM $uri AS row FIELDTERMINATOR '\t' RETURN row"),
        ClauseKind::LoadCsv { with_headers: true, field_terminator: Some(text), .. } if text == "\t"
    ));
    let unions = query("RETURN 1 UNION ALL WITH * RETURN * UNION RETURN DISTINCT *, 1").unions;
    assert!(matches!(unions[..], [Union { all: true, .. }, Union { all: false, .. }]));
    assert_eq!(statement("RETURN 1").prefix, None);
    assert_eq!(statement("explain RETURN 1").prefix, Some(Prefix::Explain));
    assert_eq!(statement("PROFILE DROP INDEX i").prefix, Some(Prefix::Profile));
}
