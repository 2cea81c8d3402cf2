//! Each family puts a question into two wordings that must give the same rows.

use fastrand::Rng;

use crate::question::Question;

pub type Twins = [String; 2];

pub fn reversed_pattern(question: &Question, rng: &mut Rng) -> Twins {
    let (paths, condition) = (question.shuffled_paths(rng).join(", "), question.condition());
    [question.plain(&condition), format!("MATCH {paths} WHERE {condition} {}", question.ending)]
}

pub fn pattern_split_among_clauses(question: &Question, rng: &mut Rng) -> Twins {
    let joint = [" MATCH ", " WITH * MATCH "][rng.usize(..2)];
    let (clauses, condition) = (question.shuffled_paths(rng).join(joint), question.condition());
    [question.plain(&condition), format!("MATCH {clauses} WHERE {condition} {}", question.ending)]
}

pub fn condition_after_with(question: &Question, rng: &mut Rng) -> Twins {
    let Question { anchor, keys: [key, ..], other, ending, .. } = question;
    let with = match rng.usize(..3) {
        0 => format!("n{anchor}, n{other} WHERE n{anchor}.no = {key}"),
        1 => format!("n{other}, n{anchor}.no AS wanted WHERE wanted = {key}"),
        _ => format!("n{anchor} AS it, n{other}, n{other}.shade + 1 AS unused WHERE it.no = {key}"),
    };
    let moved = format!("MATCH {} WITH {with} {ending}", question.pattern());
    [question.plain(&question.condition()), moved]
}

pub fn condition_after_grouping(question: &Question, rng: &mut Rng) -> Twins {
    let Question { anchor, other, .. } = question;
    let (pattern, condition) = (question.pattern(), question.condition());
    let (with, ending) = match rng.usize(..3) {
        0 => (format!("WITH DISTINCT n{anchor}, n{other}"), question.ending.as_str()),
        1 => (format!("WITH n{anchor}, count(*) AS found"), "RETURN found"),
        _ => (format!("WITH n{anchor}, count(DISTINCT n{other}) AS found"), "RETURN found"),
    };
    [
        format!("MATCH {pattern} WHERE {condition} {with} {ending}"),
        format!("MATCH {pattern} {with} WHERE {condition} {ending}"),
    ]
}

pub fn or_and_unwind_for_in(question: &Question, rng: &mut Rng) -> Twins {
    let Question { anchor, keys, .. } = question;
    let reworded = match rng.bool() {
        true => question.plain(&keys.map(|key| format!("n{anchor}.no = {key}")).join(" OR ")),
        false => {
            format!("UNWIND {keys:?} AS key {}", question.plain(&format!("n{anchor}.no = key")))
        }
    };
    [question.plain(&format!("n{anchor}.no IN {keys:?}")), reworded]
}

pub fn any_for_in(question: &Question, rng: &mut Rng) -> Twins {
    let Question { anchor, keys, .. } = question;
    let test =
        if rng.bool() { format!("n{anchor}.no = key") } else { format!("key = n{anchor}.no") };
    let conditions =
        [format!("n{anchor}.no IN wanted"), format!("any(key IN wanted WHERE {test})")];
    conditions.map(|condition| format!("WITH {keys:?} AS wanted {}", question.plain(&condition)))
}

pub fn key_as_a_parameter(question: &Question, _: &mut Rng) -> Twins {
    let computed = format!("n{}[$key] = {}", question.anchor, question.keys[0]);
    [
        question.plain(&question.condition()),
        format!("CYPHER key='no' {}", question.plain(&computed)),
    ]
}

pub fn node_in_a_collected_list(question: &Question, _: &mut Rng) -> Twins {
    let Question { anchor, keys, ending, .. } = question;
    let label = question.label(*anchor);
    let start = format!("MATCH (it:{label}) WHERE it.no IN {keys:?} WITH collect(it) AS few");
    [
        format!("{start} UNWIND few AS n{anchor} MATCH {} {ending}", question.pattern()),
        format!("{start} {}", question.plain(&format!("n{anchor} IN few"))),
    ]
}

pub fn or_that_implies_a_key(question: &Question, _: &mut Rng) -> Twins {
    let Question { anchor, keys: [first, second, _], other, .. } = question;
    let (a, b) = (format!("n{anchor}"), format!("n{other}"));
    let either =
        format!("(({a}.no = {first} AND {b}.shade < 5) OR ({a}.no = {second} AND {b}.shade > 2))");
    let implied = format!("{a}.no IN [{first}, {second}] AND {either}");
    [question.plain(&implied), question.plain(&either)]
}

pub fn or_over_two_nodes(question: &Question, _: &mut Rng) -> Twins {
    let Question { anchor, keys: [first, ..], other, .. } = question;
    let (a, b) = (format!("n{anchor}"), format!("n{other}"));
    let (pattern, variables) = (question.pattern(), question.variables());
    let (left, right) = (format!("{a}.no = {first}"), format!("{b}.no = 50"));
    let united = format!(
        "CALL () {{ MATCH {pattern} WHERE {left} RETURN {variables} \
         UNION ALL MATCH {pattern} WHERE {right} AND NOT {left} RETURN {variables} }} {}",
        question.ending
    );
    [united, question.plain(&format!("{left} OR {right}"))]
}

pub fn condition_for_a_hop(question: &Question, rng: &mut Rng) -> Twins {
    let hop = question.hops[0];
    let (source, target) = (question.node(hop.source), question.node(hop.target));
    let link = format!("(n{})-[:{}]->(n{})", hop.source, hop.name, hop.target);
    let test = if rng.bool() { link } else { format!("EXISTS {{ {link} }}") };
    let few = format!("n{}.no >= 20 AND n{0}.no < 50", [hop.source, hop.target][rng.usize(..2)]);
    let path = question.path(hop, false);
    [
        format!("MATCH {path} WHERE {few} WITH DISTINCT n0, n1 RETURN count(*)"),
        format!("MATCH {source}, {target} WHERE {few} AND {test} RETURN count(*)"),
    ]
}

pub fn subquery_for_a_counted_branch(question: &Question, rng: &mut Rng) -> Twins {
    let other = question.other;
    let branch = question.branch(rng, other)("far");
    let counted = match rng.usize(..3) {
        0 => format!("WITH n{other}, COUNT {{ {branch} }} AS found"),
        1 => format!("WITH n{other}, size([{branch} | far]) AS found"),
        _ => format!("CALL (n{other}) {{ MATCH {branch} RETURN count(*) AS found }}"),
    };
    let optional = format!("OPTIONAL MATCH {branch} WITH n{other}, count(far) AS found");
    [optional, counted]
        .map(|middle| format!("{} {middle} RETURN n{other}.no, found", trunk(question)))
}

pub fn subquery_for_a_missing_branch(question: &Question, rng: &mut Rng) -> Twins {
    let Question { other, ending, .. } = question;
    let any_branch = question.branch(rng, *other);
    // Few nodes lack a branch altogether.
    let branch = |far| format!("{} {{shade: 3}})", any_branch(far).trim_end_matches(')'));
    let reworded = match rng.usize(..3) {
        0 => format!("OPTIONAL MATCH {} WITH n{other}, far WHERE far IS NULL", branch("far")),
        1 => format!("WHERE COUNT {{ {} }} = 0", branch("")),
        _ => format!("WHERE size([{} | 1]) = 0", branch("")),
    };
    [format!("WHERE NOT {}", branch("")), reworded]
        .map(|middle| format!("{} {middle} {ending}", trunk(question)))
}

pub fn subqueries_for_stacked_branches(question: &Question, rng: &mut Rng) -> Twins {
    let other = question.other;
    let [x, y, z] = ["x", "y", "z"].map(|far| (question.branch(rng, other)(far), far));
    let stacked = format!(
        "OPTIONAL MATCH {} OPTIONAL MATCH {} OPTIONAL MATCH {} RETURN n{other}.no, \
         count(DISTINCT x), count(DISTINCT y), size(collect(DISTINCT z.no))",
        x.0, y.0, z.0
    );
    let counts =
        [x, y, z].map(|(path, far)| format!("COUNT {{ MATCH {path} RETURN DISTINCT {far} }}"));
    [format!("RETURN n{other}.no, {}", counts.join(", ")), stacked]
        .map(|rest| format!("{} {rest}", trunk(question)))
}

pub fn subquery_that_imports_nothing(question: &Question, rng: &mut Rng) -> Twins {
    let Question { anchor, keys, other, ending, .. } = question;
    let mean = format!("MATCH (it:{}) WHERE it.shade > 1", question.label(*other));
    let body = format!("MATCH {} WHERE n{anchor}.no IN {keys:?}", question.pattern());
    let filter = format!("WITH n{other}, mean WHERE n{other}.no < mean {ending}");
    let late = match rng.bool() {
        true => format!("CALL () {{ {mean} RETURN avg(it.no) AS mean }}"),
        false => format!("WITH n{other}, head(COLLECT {{ {mean} RETURN avg(it.no) }}) AS mean"),
    };
    [format!("{mean} WITH avg(it.no) AS mean {body} {filter}"), format!("{body} {late} {filter}")]
}

pub fn far_start_after_with(question: &Question, _: &mut Rng) -> Twins {
    let (other, condition) = (question.other, question.condition());
    let many = format!("MATCH {} WHERE n{other}.no % 3 > 0", question.node(other));
    // The twin has to look at the many nodes too.
    [
        format!(
            "{many} WITH collect(n{other}) AS many {}",
            question.plain(&format!("{condition} AND n{other} IN many"))
        ),
        format!("{many} WITH DISTINCT n{other} {}", question.plain(&condition)),
    ]
}

pub fn merge_without_an_index(question: &Question, rng: &mut Rng) -> Twins {
    let (label, count) = (question.label(0), rng.usize(200..600));
    let (keys, node) =
        (format!("UNWIND range(1, {count}) AS i"), format!("(n:{label} {{shade: key}})"));
    // The twin has to look at the label's nodes too.
    let unused = format!("MATCH (old:{label}) WITH collect(DISTINCT old.shade) AS taken");
    [
        format!(
            "{unused} {keys} WITH DISTINCT 10 + i / 2 AS key, taken WHERE NOT key IN taken \
             CREATE {node} RETURN count(n)"
        ),
        format!("{keys} WITH 10 + i / 2 AS key MERGE {node} RETURN count(DISTINCT n)"),
    ]
}

pub fn writes_in_a_subquery(question: &Question, rng: &mut Rng) -> Twins {
    let (label, count) = (question.label(0), rng.usize(200..600));
    let keys = format!("UNWIND range(8, {count}) AS key");
    let body = format!("MATCH (n:{label} {{shade: key}}) SET n.mark = key");
    let marked = format!("MATCH (n:{label}) RETURN count(*), sum(n.mark)");
    [body.clone(), format!("CALL (key) {{ {body} }}")]
        .map(|middle| format!("{keys} {middle} WITH count(*) AS done {marked}"))
}

pub fn mean_for_a_sum(question: &Question, _: &mut Rng) -> Twins {
    let Question { anchor, other, .. } = question;
    let start = format!("MATCH {} RETURN n{anchor}.shade AS shade", question.pattern());
    let value = format!("n{other}.no");
    [format!("1.0 * sum({value}) / count({value})"), format!("avg({value})")]
        .map(|mean| format!("{start}, {mean}"))
}

pub fn keyed_node_below_a_hub(_: &Question, rng: &mut Rng) -> Twins {
    let (first, city) = (rng.usize(..5000), rng.usize(..2));
    let start =
        format!("MATCH (c:City {{no: {city}}}) UNWIND range({first}, {first} + 400) AS key");
    [
        "MATCH (p:Post {no: key}) WITH c, p SKIP 0 MATCH (p)-[:AT]->(c)",
        "MATCH (c)<-[:AT]-(p:Post {no: key})",
    ]
    .map(|middle| format!("{start} {middle} RETURN count(p)"))
}

pub fn unequal_ends_for_a_difference(question: &Question, rng: &mut Rng) -> Twins {
    let hop = question.hops[0];
    let (middle, end) =
        if rng.bool() { (hop.source, hop.target) } else { (hop.target, hop.source) };
    let (node, label) = (question.node(middle), question.label(end));
    let arm = |far: &str| match middle == hop.source {
        true => format!("{node}-[:{}]->({far}:{label})", hop.name),
        false => format!("{node}<-[:{}]-({far}:{label})", hop.name),
    };
    [
        format!(
            "MATCH {} MATCH {} WITH count(*) AS pairs \
             RETURN pairs - COUNT {{ MATCH {2} MATCH {2} }}",
            arm("a"),
            arm("b"),
            arm("c")
        ),
        format!("MATCH {}, {} WHERE a <> b RETURN count(*)", arm("a"), arm("b")),
    ]
}

/// The few different nodes that the pattern leads to.
fn trunk(question: &Question) -> String {
    let Question { anchor, keys, other, .. } = question;
    format!("MATCH {} WHERE n{anchor}.no IN {keys:?} WITH DISTINCT n{other}", question.pattern())
}
