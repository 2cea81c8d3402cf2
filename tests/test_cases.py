"""The cases from users' reports, each also run in forms that must give the same answer.

A case stands for a kind of fault, so its neighbours matter as much: the same query in a subquery,
under OPTIONAL MATCH, with indexes, straight after its writes, and from a cached plan.
"""

import json
import re
from collections import Counter
from pathlib import Path

import pytest
from support import Graph, ReplyError, Server, wait_until

from tck.values import canonical

LINES = (Path(__file__).parent / "cases/user-reports.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]


def cases(condition=lambda case: True):
    chosen = [case for case in CASES if condition(case)]
    return pytest.mark.parametrize("case", chosen, ids=[case["name"] for case in chosen])


@pytest.fixture(scope="module")
def strict_server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("strict"), module_args=["STRICT_CYPHER", "yes"])
    server.start()
    yield server
    server.kill()


@pytest.fixture
def graph(strict_server):
    strict_server.redis("FLUSHALL")
    return Graph(strict_server.redis)


def set_up(graph, case):
    for query in case["setup"]:
        graph.query(query)
    unfinished = "CALL db.indexes() YIELD status WHERE status <> 'OPERATIONAL' RETURN status"
    wait_until(lambda: not graph.rows(unfinished))


def assert_rows(rows, expectation):
    collection = list if expectation.get("ordered") else Counter
    assert collection(map(canonical, rows)) == collection(map(canonical, expectation["rows"]))


def verify(graph, case, query, parameters=None):
    if case.get("error"):
        with pytest.raises(ReplyError, match="^Cannot delete"):
            graph.query(query, parameters)
    else:
        assert_rows(graph.rows(query, parameters), case)
    if "check" in case:
        assert_rows(graph.rows(case["check"]["query"]), case["check"])


def with_aliases(graph, case):
    """The query with a name for each column, as a subquery needs, and the list of those names."""
    scratch = Graph(graph.redis, "scratch")
    set_up(scratch, case)
    columns = scratch.query(case["query"]).columns
    head, keyword, tail = case["query"].rpartition(" RETURN ")
    rest = tail.removeprefix(", ".join(columns))
    assert rest != tail, "the columns are expected to have no aliases"
    items = ", ".join(f"{column} AS c{at}" for at, column in enumerate(columns))
    return head + keyword + items + rest, ", ".join(f"c{at}" for at in range(len(columns)))


@cases()
def test_as_reported(graph, case):
    set_up(graph, case)
    verify(graph, case, case["query"])


@cases()
def test_in_a_subquery(graph, case):
    set_up(graph, case)
    if " RETURN " in case["query"]:
        query, columns = with_aliases(graph, case)
        verify(graph, case, f"UNWIND [1] AS once CALL {{ {query} }} RETURN {columns}")
    else:
        verify(graph, case, f"UNWIND [1] AS once CALL (once) {{ {case['query']} }}")


@cases(lambda case: case["query"].startswith("MATCH"))
def test_under_optional_match(graph, case):
    """The first pattern of each of these has a match, so OPTIONAL changes nothing."""
    set_up(graph, case)
    verify(graph, case, "OPTIONAL " + case["query"])


@cases()
def test_with_every_property_indexed(graph, case):
    set_up(graph, case)
    for label in graph.names("labels"):
        for key in graph.names("propertyKeys"):
            graph.query(f"CREATE INDEX IF NOT EXISTS FOR (e:{label}) ON (e.{key})")
    for kind in graph.names("relationshipTypes"):
        for key in graph.names("propertyKeys"):
            graph.query(f"CREATE INDEX IF NOT EXISTS FOR ()-[e:{kind}]-() ON (e.{key})")
    verify(graph, case, case["query"])


@cases(lambda case: len(case["setup"]) == 1 and not case.get("error"))
def test_in_the_query_that_writes_its_graph(graph, case):
    verify(graph, case, f"{case['setup'][0]} WITH count(*) AS written {case['query']}")


@cases(lambda case: re.search(r"'|[ :]\d", case["query"]))
def test_from_a_plan_cached_for_other_parameters(graph, case):
    parameters = {}

    def lift(literal):
        name = f"p{len(parameters)}"
        parameters[name] = literal[0][1:-1] if literal[0][0] == "'" else json.loads(literal[0])
        return f"${name}"

    query = re.sub(r"'[^']*'|(?<=[ :\[(])\d+(\.\d+)?", lift, case["query"])
    others = {name: value * 2 + type(value)(1) for name, value in parameters.items()}
    set_up(graph, case)
    graph.query(query, others)
    graph.query("MATCH (n) DETACH DELETE n")
    graph.query(case["setup"][0])
    verify(graph, case, query, parameters)
    assert graph.query(query, parameters).cached
