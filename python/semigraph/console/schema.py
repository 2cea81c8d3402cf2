"""A graph's labels, the types that join them, and its indexes. Samples keep this quick."""

from collections import Counter
from itertools import product
from typing import Any

from .. import explore
from ..cypher import name
from ..database import Graph
from ..display import cell_text

SAMPLED_NODES, SAMPLED_RELATIONSHIPS = 1000, 100_000
MAX_NAMES, MAX_LINKS = 100, 500


def describe_schema(graph: Graph) -> dict[str, Any]:
    if not explore.exists(graph):
        return {"labels": [], "types": [], "links": [], "rules": [], "notice": ""}
    query = "CALL db.meta.stats() YIELD labels, relTypes"
    label_counts, type_counts = (+Counter(it) for it in graph.ro_query(query).result_set[0])
    labels, types = (
        dict(label_counts.most_common(MAX_NAMES)),
        dict(type_counts.most_common(MAX_NAMES)),
    )
    links = [
        link
        for type in types
        for link in _links(graph, type)
        if all(link[end] is None or link[end] in labels for end in ["source", "target"])
    ]
    notices = []
    if max(len(label_counts), len(type_counts)) > MAX_NAMES or len(links) > MAX_LINKS:
        notices.append("The schema is too large to draw. These are its commonest labels and types.")
    if max(types.values(), default=0) > SAMPLED_RELATIONSHIPS:
        notices.append(f"Arrows come from the first {SAMPLED_RELATIONSHIPS:,} of each type.")
    return {
        "labels": [_entry(graph, "(e:{})", label, count) for label, count in labels.items()],
        "types": [_entry(graph, "()-[e:{}]->()", type, count) for type, count in types.items()],
        "links": links[:MAX_LINKS],
        "rules": [*_rules(graph, "INDEXES", "index"), *_rules(graph, "CONSTRAINTS", "constraint")],
        "notice": " ".join(notices),
    }


def _entry(graph: Graph, template: str, label: str, count: int) -> dict[str, Any]:
    pattern = template.format(name(label))
    query = (
        f"MATCH {pattern} WITH e LIMIT {SAMPLED_NODES} UNWIND keys(e) AS key RETURN DISTINCT key"
    )
    keys = sorted(key for (key,) in graph.ro_query(query).result_set)
    return {"name": label, "count": count, "keys": keys}


def _links(graph: Graph, type: str) -> list[dict[str, str | None]]:
    """An end without a label is `None`."""
    query = (
        f"MATCH (a)-[:{name(type)}]->(b) WITH a, b LIMIT {SAMPLED_RELATIONSHIPS} "
        "RETURN DISTINCT labels(a), labels(b)"
    )
    pairs = dict.fromkeys(
        pair
        for sources, targets in graph.ro_query(query).result_set
        for pair in product(sources or [None], targets or [None])
    )
    return [{"source": source, "type": type, "target": target} for source, target in pairs]


def _rules(graph: Graph, listing: str, noun: str) -> list[dict[str, Any]]:
    result = graph.ro_query(f"SHOW {listing}")
    rows = (dict(zip(result.columns, row, strict=True)) for row in result.result_set)
    return [
        {
            "names": row["labelsOrTypes"] or [],
            "text": f"{row['type'].replace('_', ' ').lower()} {noun} on "
            + ", ".join(map(cell_text, row["properties"] or [])),
        }
        for row in rows
    ]
