"""APOC's functions, and the errors for the names that are lacking."""

import json
import re
from pathlib import Path

import pytest
from support import ReplyError

VALUES = {
    "coll.toSet([2, 1, 2, [1], [1]])": [2, 1, [1]],
    "coll.toSet(null)": None,
    "coll.flatten([[1], 2, [3, [4]]])": [1, 2, 3, [4]],
    "coll.flatten([[1], [3, [[4]]]], true)": [1, 3, 4],
    "coll.flatten(null)": [],
    "coll.sum([1, 2])": 3.0,
    "coll.sum([])": None,
    "coll.avg([1, 2.0])": 1.5,
    "coll.min([3, null, 1.5])": 1.5,
    "coll.max(['a', null, 'b'])": "b",
    "coll.max([])": None,
    "coll.sort([3, 1, 2])": [1, 2, 3],
    "coll.indexOf([4, 5], 5)": 1,
    "coll.indexOf(null, 5)": -1,
    "coll.contains([4, 5], 5)": True,
    "coll.containsAll([4, 5], [5, 5])": True,
    "coll.containsAll([4, 5], [5, 6])": False,
    "coll.occurrences([1, 2, 1], 1)": 2,
    "coll.duplicates([3, 1, 2, 1, 3, 3])": [3, 1],
    "coll.frequencies(['b', 'a', 'b'])": [{"item": "b", "count": 2}, {"item": "a", "count": 1}],
    "coll.union([1, 2, 1], [3, 2])": [1, 2, 3],
    "coll.unionAll([1, 1], [1])": [1, 1, 1],
    "coll.intersection([1, 2, 2, 3], [2, 3, 4])": [2, 3],
    "coll.subtract([1, 1, 2], [2])": [1],
    "coll.removeAll([1, 1, 2], [2])": [1, 1],
    "coll.zip([1, 2], ['a'])": [[1, "a"], [2, None]],
    "coll.pairs([1, 2])": [[1, 2], [2, None]],
    "coll.pairsMin([1, 2, 3])": [[1, 2], [2, 3]],
    "coll.pairsMin([])": [],
    "map.clean({a: 1, b: null, c: '', d: 4, e: 5}, ['d'], ['', '5'])": {"a": 1},
    "map.merge({a: 1, b: 1}, {b: 2})": {"a": 1, "b": 2},
    "map.mergeList([{a: 1}, null, {a: 2, b: 3}])": {"a": 2, "b": 3},
    "map.setKey({a: 1}, 'b', null)": {"a": 1, "b": None},
    "map.removeKey({a: 1, b: 2}, 'a')": {"b": 2},
    "map.removeKeys({a: 1, b: 2}, ['a', 'z'])": {"b": 2},
    "map.fromPairs([['a', 1], [2, 3]])": {"a": 1, "2": 3},
    "map.fromLists(['a', 'b'], [1, 2])": {"a": 1, "b": 2},
    "map.fromValues(['a', 1, 'b', 2])": {"a": 1, "b": 2},
    "map.get({a: 1}, 'b', 7)": 7,
    "map.get({a: 1}, 'b', null, false)": None,
    "map.submap({a: 1, b: 2}, ['b', 'c'], [0, 9])": {"b": 2, "c": 9},
    "text.join(['a', null, 1.0], '-')": "a-null-1.0",
    "text.join(['a'], null)": None,
    "text.split(',a,,b,,', ',')": ["", "a", "", "b"],
    "text.split('a1b22c', '[0-9]+', 2)": ["a", "b22c"],
    "text.split('ab', '')": ["a", "b"],
    r"text.replace('ab-cd', '(.)(.)-', '$2$1x\\$')": "bax$cd",
    "text.regexGroups('a1 b', '([a-z])([0-9])?')": [["a1", "a", "1"], ["b", "b", None]],
    "text.distance('kitten', 'sitting')": 3,
    "text.levenshteinDistance('', 'éa')": 2,
    "text.levenshteinSimilarity('abcd', 'abce')": 0.75,
    "text.levenshteinSimilarity('', '')": 1.0,
    "text.clean('Crème Brûlée #2!')": "cremebrulee2",
    "text.capitalize('élan vital')": "Élan vital",
    "text.lpad('7', 3, '0')": "007",
    "text.rpad('é', 2)": "é ",
    "text.lpad('long', -1)": "long",
    "date.format(86400000)": "1970-01-02 00:00:00",
    "date.format(1, 'd', 'E d MMM yyyy HH:mm', 'Asia/Kolkata')": "Fri 2 Jan 1970 05:30",
    "date.parse('1970-01-02 00:00:01')": 86_401_000,
    "date.parse('03/01/1970', 'd', 'dd/MM/yyyy')": 2,
    "date.parse('1970-01-01 02', 'h', 'yyyy-MM-dd HH', '+01:00')": 1,
    "date.parse(null)": None,
    "convert.fromJsonList('[1, 2.5, 1e2, {\"k\": null}]')": [1, 2.5, 100.0, {"k": None}],
    "convert.fromJsonMap('{\"a\": [true]}')": {"a": [True]},
    "convert.fromJsonMap(null)": None,
    "convert.toJson({a: [1, 2.0, 'x', null, date('2020-01-02')]})": (
        '{"a":[1,2.0,"x",null,"2020-01-02"]}'
    ),
    "meta.cypher.type(localdatetime())": "LOCAL_DATE_TIME",
    "meta.cypher.types({a: ['x'], b: [1, 'x'], c: 1.0})": {
        "a": "LIST OF STRING",
        "b": "LIST OF ANY",
        "c": "FLOAT",
    },
    "any.property({a: 1}, 'a')": 1,
    "util.validatePredicate(false, 'no', [])": True,
    "version()": "5.26.0",
}


def test_values(graph):
    found = {call: graph.value(f"RETURN apoc.{call}") for call in VALUES}
    assert {call: repr(value) for call, value in found.items()} == {
        call: repr(value) for call, value in VALUES.items()
    }


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("coll.sum(['a'])", "Type mismatch"),
        ("map.get({a: 1}, 'b')", "no key 'b'"),
        ("map.fromLists(['a'], [])", "as many values as keys"),
        ("text.replace('a', 'a', '$1')", "groups"),
        ("text.lpad('a', 9999999999)", "too large"),
        ("date.format(1, 'fortnight')", "unit"),
        ("convert.fromJsonList('{}')", "expected List"),
        ("convert.fromJsonMap('{')", "Invalid JSON"),
        (f"convert.fromJsonList('{'[' * 5000}')", "Invalid JSON"),
        ("util.validatePredicate(true, 'not %s', ['so'])", "not so"),
    ],
    ids=lambda text: text[:30],
)
def test_errors(graph, call, message):
    assert message in graph.error(f"RETURN apoc.{call}")


def test_a_long_comparison_stops_at_the_time_limit(graph):
    query = "WITH apoc.text.lpad('', 1000000) AS s RETURN apoc.text.distance(s, s)"
    assert "timed out" in graph.error(query, None, "TIMEOUT", 50)


def test_degrees_count_a_loop_once(graph):
    graph.query("CREATE (n:N)-[:A]->(m), (n)-[:A]->(m), (n)<-[:B]-(m), (n)-[:C]->(n)")
    assert graph.rows("""MATCH (n:N) RETURN apoc.node.degree(n), apoc.node.degree(n, 'A>|B>|Z'),
        apoc.node.degree(n, '<'), apoc.node.degree.in(n), apoc.node.degree.out(n, 'C'),
        apoc.node.relationship.types(n), apoc.node.relationship.types(n, '<B|<A')""") == [
        [4, 2, 2, 2, 1, ["A", "B", "C"], ["B"]]
    ]


def test_entities_as_json(graph):
    edge = json.loads(graph.value("CREATE (:A {x: 1})-[r:T]->() RETURN apoc.convert.toJson(r)"))
    assert (edge["type"], edge["label"], edge["end"]["id"]) == ("relationship", "T", "1")
    assert edge["start"] == {"type": "node", "id": "0", "labels": ["A"], "properties": {"x": 1}}


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("CALL apoc.load.csv('x')", "neither files nor the network. Use LOAD CSV"),
        ("CALL apoc.trigger.list()", "a part of APOC, and this is not in it"),
        ("RETURN apoc.coll.reverse([])", "Use reverse"),
        ("RETURN apoc.coll.toSett([])", "Did you mean 'apoc.coll.toSet'?"),
        ("CALL gds.pageRank.stream('g')", "(GDS). Use algo.pageRank"),
        ("CALL gds.alpha.scc.stream('g')", "Use algo.SCC"),
        ("RETURN gds.version()", "(GDS)"),
    ],
)
def test_a_lacking_name_is_said_to_be(graph, query, words):
    with pytest.raises(ReplyError) as error:
        graph.query(query)
    assert words in str(error.value)


def test_the_manual_lists_every_name(graph):
    page = (Path(__file__).resolve().parents[1] / "docs/apoc.md").read_text()
    listed = {f"apoc.{name}" for name in re.findall(r"`([\w.]+)[`(]", page)}
    for kind in ("functions", "procedures"):
        query = f"CALL dbms.{kind}() YIELD name WHERE name STARTS WITH 'apoc.' RETURN collect(name)"
        names = set(graph.value(query))
        assert names and names <= listed
