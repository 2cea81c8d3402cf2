use super::*;

fn command(text: &str) -> SchemaCommand {
    match statement(text).kind {
        StatementKind::Schema(command) => *command,
        other => panic!("not a schema command: {other:?}"),
    }
}

fn summary(target: &SchemaTarget) -> String {
    let keys: Vec<_> = target.properties.iter().map(|key| key.text.as_str()).collect();
    format!("{:?} {} {}", target.entity, target.labels[0].text, keys.join(","))
}

#[test]
fn creating_indexes() {
    use IndexKind::{Fulltext, Range, Text, Vector};
    for (text, expected_kind, expected_target) in [
        ("CREATE INDEX ON :L(a, b)", Range, "Unstated L a,b"),
        ("CREATE  INDEX FOR (e:L) ON (e.a, e.b)", Range, "Node L a,b"),
        ("CREATE TEXT INDEX FOR ()<-[e:T]-() ON e.a", Text, "Relationship T a"),
        (
            "CREATE FULLTEXT INDEX FOR ()-[e:T]->() ON EACH [e.a, e.b]",
            Fulltext,
            "Relationship T a,b",
        ),
        ("CREATE VECTOR INDEX FOR (e:L) ON (e.v)", Vector, "Node L v"),
    ] {
        let SchemaCommand::CreateIndex {
            kind,
            target,
            name: None,
            if_not_exists: false,
            options: None,
        } = command(text)
        else {
            panic!("{text}")
        };
        assert_eq!((kind, summary(&target).as_str()), (expected_kind, expected_target));
    }
    assert!(matches!(
        command("CREATE VECTOR INDEX vector IF NOT EXISTS FOR (e:L) ON e.v OPTIONS {a: true, b: [-1]}"),
        SchemaCommand::CreateIndex { name: Some(ObjectName::Written(name)), if_not_exists: true, options: Some(_), .. }
            if name.text == "vector"
    ));
}

#[test]
fn constraints_in_both_spellings() {
    use ConstraintKind::{Key, Mandatory, Unique};
    for (rule, expected_kind, expected_target) in [
        ("FOR (n:L) REQUIRE n.a IS UNIQUE", Unique, "Node L a"),
        ("c IF NOT EXISTS FOR (n:L) REQUIRE (n.a, n.b) IS NODE KEY", Key, "Node L a,b"),
        ("FOR ()-[r:T]-() REQUIRE r.a IS NOT NULL", Mandatory, "Relationship T a"),
        ("ON (n:L) ASSERT n.a IS UNIQUE", Unique, "Node L a"),
        ("ON (n:L) ASSERT exists(n.a)", Mandatory, "Node L a"),
    ] {
        let SchemaCommand::CreateConstraint { kind, target, .. } =
            command(&format!("CREATE CONSTRAINT {rule}"))
        else {
            panic!("{rule}")
        };
        assert_eq!((kind, summary(&target).as_str()), (expected_kind, expected_target));
    }
}

#[test]
fn dropping() {
    use SchemaCommand::{DropConstraint, DropIndex, DropNamedConstraint, DropNamedIndex};
    assert!(matches!(command("DROP INDEX ON :L(a)"), DropIndex { if_exists: false, .. }));
    assert!(matches!(
        command("DROP FULLTEXT INDEX IF EXISTS FOR (e:L) ON (e.a)"),
        DropIndex { kind: IndexKind::Fulltext, if_exists: true, .. }
    ));
    assert!(matches!(command("DROP INDEX key IF EXISTS"), DropNamedIndex { if_exists: true, .. }));
    assert!(matches!(command("DROP CONSTRAINT c"), DropNamedConstraint { if_exists: false, .. }));
    assert!(matches!(
        command("DROP CONSTRAINT ON (n:L) ASSERT n.a IS UNIQUE"),
        DropConstraint { .. }
    ));
}

#[test]
fn showing() {
    for (text, subject) in [
        ("SHOW INDEXES", ShowSubject::Indexes(None)),
        ("SHOW VECTOR INDEX", ShowSubject::Indexes(Some(IndexKind::Vector))),
        ("SHOW ALL CONSTRAINTS", ShowSubject::Constraints(None)),
        (
            "SHOW REL KEY CONSTRAINTS",
            ShowSubject::Constraints(Some((SchemaEntity::Relationship, ConstraintKind::Key))),
        ),
    ] {
        assert_eq!(
            first_clause(text),
            ClauseKind::Show {
                subject,
                names: Vec::new(),
                values: Vec::new(),
                yields: None,
                page: None
            }
        );
    }
    assert_same("SHOW INDEXES WHERE key = 1", "SHOW INDEXES YIELD * WHERE key = 1");
    assert_eq!(query("SHOW INDEXES YIELD name, options RETURN options").first.len(), 2);
}

#[test]
fn properties_must_be_those_of_the_pattern() {
    assert_eq!(message("CREATE INDEX FOR (n:L) ON (n.a, m.b)"), "'m' not defined");
}
