"""Scans, groupings and joins over the whole R-MAT graph."""

from collections.abc import Iterator

import numpy as np

from ..data.dataset import Dataset
from ..data.people import People
from ..options import FALKORDB, LADYBUG
from ..reads import METHOD, Read, compare
from ..results import Comparison, Table, Unit
from ..run import Run
from ..systems.engine import Rows

# Triangles are counted from this share of the nodes, so that the peers finish in seconds.
TRIANGLE_SHARE = 0.002


def tables(run: Run) -> Iterator[Table]:
    dataset = run.dataset("rmat")
    rows = compare(run, dataset, [*scans(dataset), *joins(dataset)])
    method = f"R-MAT: {dataset.describe()}. {METHOD}"
    yield Comparison("Analytics", Unit.SECONDS, {FALKORDB: 30, LADYBUG: 2}, rows, method)


def scans(dataset: Dataset) -> Iterator[Read]:
    columns = dataset.nodes["Person"]
    age, score, city, name = (columns[key] for key in ("age", "score", "city", "name"))
    weight = dataset.edges[0].columns["weight"]

    yield Read(
        "filter",
        "MATCH (p:Person) WHERE p.age > 40 AND p.score < 0.5 RETURN count(*)",
        lambda: [(np.sum((age > 40) & (score < 0.5)),)],
    )
    yield Read(
        "string search",
        "MATCH (p:Person) WHERE p.name CONTAINS 'kamo' RETURN count(*)",
        lambda: [(np.sum(np.strings.find(name, b"kamo") >= 0),)],
    )
    yield Read(
        "group by integer",
        "MATCH (p:Person) RETURN p.age AS age, count(*), avg(p.score) ORDER BY age",
        lambda: [(a, np.sum(age == a), score[age == a].mean()) for a in np.unique(age)],
    )

    def cities() -> Rows:
        names, counts = np.unique(city, return_counts=True)
        return [(names[i], counts[i], age[city == names[i]].max()) for i in People.top(counts, 10)]

    yield Read(
        "group by string",
        """MATCH (p:Person) RETURN p.city AS city, count(*) AS people, max(p.age)
        ORDER BY people DESC, city LIMIT 10""",
        cities,
    )
    yield Read(
        "top k",
        "MATCH (p:Person) RETURN p.id AS id, p.score AS score ORDER BY score DESC, id LIMIT 10",
        lambda: [(node, score[node]) for node in People.top(score, 10)],
    )
    yield Read(
        "edge-property filter",
        "MATCH ()-[f:FOLLOWS]->() WHERE f.weight > 90 RETURN count(*)",
        lambda: [(np.sum(weight > 90),)],
    )


def joins(dataset: Dataset) -> Iterator[Read]:
    people = People(dataset)
    follows, score = people.follows, people.columns["score"]

    ranked = "AS followers ORDER BY followers DESC, id LIMIT 10"
    yield Read(
        "top in-degree",
        f"MATCH (p:Person)<-[:FOLLOWS]-() RETURN p.id AS id, count(*) {ranked}",
        lambda: [(node, people.in_degrees[node]) for node in people.top(people.in_degrees, 10)],
        phrasings={
            FALKORDB: [f"MATCH (p:Person) RETURN p.id AS id, indegree(p, 'FOLLOWS') {ranked}"]
        },
    )

    degrees = "indegree(b, 'FOLLOWS') * outdegree(b, 'FOLLOWS')"
    yield Read(
        "2-hop count",
        "MATCH (a:Person)-[:FOLLOWS]->(b)-[:FOLLOWS]->(c) RETURN count(*)",
        lambda: [((follows @ people.out_degrees).sum(),)],
        phrasings={FALKORDB: [f"MATCH (b:Person) RETURN sum({degrees})"]},
    )

    def triangles(share: float) -> Rows:
        firsts = np.flatnonzero(score < share)
        return [((follows[firsts] @ follows).multiply(follows.T.tocsr()[firsts]).sum(),)]

    first = "MATCH (a:Person) WHERE a.score < $share WITH a"
    cycle = "-[:FOLLOWS]->(b)-[:FOLLOWS]->(c)-[:FOLLOWS]->(a)"
    yield Read(
        "triangles",
        f"MATCH (a:Person){cycle} WHERE a.score < $share RETURN count(*)",
        triangles,
        [{"share": TRIANGLE_SHARE}],
        {
            FALKORDB: [
                f"{first} MATCH (a){cycle} WHERE b <> c RETURN count(*)",
                f"""{first} MATCH (a)-[:FOLLOWS]->(b) WITH a, b
                MATCH (b)-[:FOLLOWS]->(c)-[:FOLLOWS]->(a) RETURN count(c)""",
            ]
        },
    )
    yield Read(
        "anti join",
        "MATCH (p:Person) WHERE NOT (p)-[:FOLLOWS]->() RETURN count(*)",
        lambda: [(np.sum(people.out_degrees == 0),)],
        phrasings={
            FALKORDB: ["MATCH (p:Person) WHERE outdegree(p, 'FOLLOWS') = 0 RETURN count(*)"]
        },
    )
