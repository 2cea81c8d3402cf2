"""docs/cypher.md is true."""

import re
from pathlib import Path

import pytest

from tck.values import canonical, parse

PAGE = (Path(__file__).parents[1] / "docs/cypher.md").read_text()

# A query, then its result as a table, its error as a quotation, or neither.
EXAMPLE = re.compile(r"```cypher\n(.*?)```\n\n((?:[|>][^\n]*\n)*)", re.DOTALL)


def cells(line):
    return [cell.strip("` ") for cell in line.strip("|").split("|")]


def test_examples_give_the_results_shown(graph):
    examples = EXAMPLE.findall(PAGE)
    assert len(examples) == PAGE.count("```cypher")
    for query, shown in examples:
        if shown.startswith(">"):
            assert graph.error(query) == shown.removeprefix("> ").strip()
            continue
        header, _, *body = list(map(cells, shown.splitlines())) or [[], []]
        result = graph.query(query)
        assert result.columns == header, query
        assert canonical(result.rows) == canonical([list(map(parse, row)) for row in body]), query


def test_every_function_is_listed(graph):
    names = graph.value("CALL dbms.functions() YIELD name RETURN collect(name)")
    generic = [
        re.sub(r"^\w+\.(truncate|transaction|statement|realtime)", r"<kind>.\1", name)
        for name in names
        if not name.startswith(("apoc.", "grb."))
    ]
    listed = set(re.findall(r"[` ]([\w.<>]+)[`(]", PAGE.lower()))
    assert {name.lower() for name in generic} - listed == set()


def lenient_queries():
    section = PAGE.split("## Strict mode")[1].split("\n## ")[0]
    queries = re.findall(r"^\| `(.*?)` \|", section, re.MULTILINE)
    assert queries
    return queries


@pytest.mark.parametrize("query", lenient_queries())
def test_strict_mode_refuses_what_is_accepted_by_default(graph, redis, query):
    graph.query("CREATE (:A {k: 1})-[:T]->()")
    redis("GRAPH.CONFIG", "SET", "STRICT_CYPHER", "yes")
    graph.error(query)
    redis("GRAPH.CONFIG", "SET", "STRICT_CYPHER", "no")
    graph.query(query)
