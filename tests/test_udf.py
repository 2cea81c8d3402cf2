"""JavaScript functions: GRAPH.UDF, values, and the graph as a script sees it."""

import json
import math

import pytest
from support import Graph, Node, ReplyError


@pytest.fixture(autouse=True)
def no_libraries(redis):
    yield
    redis("GRAPH.UDF", "FLUSH")


def define(redis, function):
    """Makes it `t.f`."""
    redis("GRAPH.UDF", "LOAD", "REPLACE", "t", f"falkor.register('f', {function})")


def refusal(redis, *words):
    with pytest.raises(ReplyError) as error:
        redis("GRAPH.UDF", *words)
    return str(error.value)


def test_load_list_replace_and_delete(graph, redis):
    source = "falkor.register('f', () => 1); falkor.register('F', () => 2)"
    assert redis("GRAPH.UDF", "load", "a", source) == "OK"
    redis("GRAPH.UDF", "LOAD", "b\nc", " ")
    first = ["library_name", "a", "functions", ["f", "F"]]
    assert redis("GRAPH.UDF", "LIST") == [first, ["library_name", "b\nc", "functions", []]]
    assert redis("GRAPH.UDF", "LIST", "a", "withcode") == [[*first, "library_code", source]]
    assert redis("GRAPH.UDF", "LIST", "A") == []
    assert graph.value("RETURN [a.f(), `a.F`()]") == [1, 2]
    assert graph.error("RETURN A.f()").startswith("Unknown function 'A.f'")

    assert graph.value("RETURN a.f()") == 1
    refusal(redis, "LOAD", "REPLACE", "a", "falkor.register('f', () => 3); throw 1")
    assert graph.value("RETURN a.f()") == 1
    redis("GRAPH.UDF", "LOAD", "REPLACE", "a", "falkor.register('f', () => '4\0')")
    assert graph.value("RETURN a.f()") == "4\0"
    redis("GRAPH.UDF", "DELETE", "a")
    assert graph.error("RETURN a.f()").startswith("Unknown function 'a.f'")


EVALUATION = "Failed to evaluate UDF library 'x', Exception: "


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["HELP"], "Unknown GRAPH.UDF sub command HELP"),
        (["LOAD", "x"], "ERR wrong number of arguments for 'graph.UDF' command"),
        (["LOAD", "NEW", "x", "1"], "Unknown option given: NEW"),
        (["LIST", "x", "CODE"], "Unknown option given: CODE"),
        (["DELETE", "x"], "Library x does not exist"),
        (["LOAD", "", "1"], "empty lib name"),
        (["LOAD", "x", ""], "empty script"),
        (["LOAD", "x" * 513, "1"], "Library name exceeds maximum length of 512 bytes"),
        (["LOAD", "x.q", "1"], "Failed to register, UDF Library 'x.q' already registered"),
        (["LOAD", "x", "function ("], EVALUATION + "SyntaxError: function name expected"),
        (["LOAD", "x", "throw 'str'"], EVALUATION + "str"),
        (["LOAD", "x", "import 'os'"], EVALUATION + "SyntaxError"),
        (["LOAD", "x", "helper()"], EVALUATION + "ReferenceError"),
        (["LOAD", "x", "falkor.register('f')"], EVALUATION + "TypeError: falkor.register() exp"),
        (["LOAD", "x", "falkor.register('f', 1)"], EVALUATION + "TypeError: second argument"),
        (["LOAD", "x", "graph.getNodeById(0)"], EVALUATION + "TypeError: graph API shouldn't"),
        (["LOAD", "x", "for (;;) falkor.register('f', Date)"], EVALUATION + "TypeError: a lib"),
        (["LOAD", "x", "falkor.register('Q.R', Date)"], EVALUATION + "TypeError: function: 'x.Q"),
        (["LOAD", "list", "falkor.register('sort', Date)"], "Failed to evaluate UDF library"),
        (["LOAD", "x", "falkor.register('f', Date);" * 2], "Failed to register UDF library: 'x'"),
    ],
)
def test_refusals(redis, words, message):
    redis("GRAPH.UDF", "LOAD", "x.q", "function helper() {}; falkor.register('r', helper)")
    assert refusal(redis, *words).startswith(message)
    assert len(redis("GRAPH.UDF", "LIST")) == 1


def test_libraries_share_their_globals_and_keep_clashing_constants(graph, redis):
    sources = {
        "a": "const K = 1; function twice(x) { return 2 * x }; falkor.register('k', () => K)",
        "b": "n = 0; falkor.register('next', () => twice(K) * ++n)",
        "c": "const K = 3; falkor.register('k', () => K)",
    }
    for name, source in sources.items():
        redis("GRAPH.UDF", "LOAD", name, source)
    rows = graph.rows("UNWIND range(1, 3) AS i RETURN a.k(), b.next(), c.k()")
    assert rows == [[1, 2, 3], [1, 4, 3], [1, 6, 3]]


def test_a_transaction_calls_what_it_has_loaded(redis):
    redis("MULTI")
    define(redis, "x => x + 1")
    redis("GRAPH.QUERY", "g", "RETURN t.f(1)")
    loaded, result = redis("EXEC")
    assert (loaded, result[1]) == ("OK", [[2]])


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        ("(...all) => all", "null, true, 'é', 1, 1.5, [[2]]", [None, True, "é", 1, 1.5, [[2]]]),
        ("(a, b) => [a, typeof b]", "9007199254740991", [9007199254740991, "undefined"]),
        ("m => [Object.keys(m), m.x]", "{__proto__: {x: 1}}", [["__proto__"], None]),
        ("p => p", "point({latitude: 1.5, longitude: 2})", {"latitude": 1.5, "longitude": 2}),
        ("v => v", "vecf32([0.5, 2])", [0.5, 2]),
        ("d => d.toISOString()", "date('2020-01-02')", "2020-01-02T00:00:00.000Z"),
        (
            "d => d.toISOString()",
            "datetime('2020-01-02T03:00:00.5+01')",
            "2020-01-02T02:00:00.500Z",
        ),
        ("() => [0.5 + 0.5, 2 ** 40, 2 ** 60, -0, 5n]", "", [1, 2**40, 2.0**60, -0.0, 5]),
        ("() => [1 / 0, , new Date(NaN), /a+/g]", "", [math.inf, None, None, "/a+/g"]),
        (
            "() => ['a\\ud800b', 'x'.repeat(900) + 'y'.repeat(900)]",
            "",
            ["a\ufffdb", "x" * 900 + "y" * 900],
        ),
        ("() => [new Proxy([1], {}), new Map(), () => 1]", "", [[1], {}, {}]),
        ("() => ({get a() { return 1 }, [Symbol()]: 2})", "", {"a": 1}),
        ("async () => 1", "", {}),
        ("function () { return this === globalThis }", "", True),
        ("() => [typeof require, typeof console, typeof os, typeof std]", "", ["undefined"] * 4),
    ],
)
def test_values(graph, redis, function, arguments, expected):
    define(redis, function)
    assert repr(graph.value(f"RETURN t.f({arguments})")) == repr(expected)


def test_a_date_comes_back_as_a_local_datetime(graph, redis):
    define(redis, "() => new Date(Date.UTC(2020, 0, 2, 3, 4, 5))")
    assert graph.value("RETURN t.f() = localdatetime('2020-01-02T03:04:05')")


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (
            "function f() { throw Error('a\\nb') }",
            "",
            "UDF Exception: a b , Stack:     at f (<input>:1:",
        ),
        ("() => { throw 'text' }", "", "UDF Exception: text , Stack: undefined"),
        ("() => { throw null }", "", "UDF Exception: <no message> , Stack:"),
        ("() => ({get a() { throw Error('late') }})", "", "UDF Exception: late , Stack:"),
        ("x => x", "duration('P1D')", "UDF Exception: the duration datatype isn't supported"),
        ("() => Symbol()", "", "JS Symbols can not be returned"),
        ("() => 2n ** 63n", "", "JS returned an unknown tag"),
        ("() => { const a = [1]; a.push({a}); return a }", "", "JS returned a value that contains"),
        ("() => new Array(2 ** 32 - 1)", "", "The value is too large"),
        ("function f() { return 1 + f() }", "", "UDF Exception: Maximum call stack size exceeded"),
    ],
)
def test_a_failure_undoes_the_query(graph, redis, function, arguments, message):
    define(redis, function)
    assert graph.error(f"CREATE (n) SET n.x = t.f({arguments})").startswith(message)
    assert graph.value("MATCH (n) RETURN count(n)") == 0


def test_log(server, graph, redis):
    define(redis, "() => falkor.log('seen', 1, {a: [2]})")
    assert graph.value("RETURN t.f()") is None
    assert 'falkor.log: seen 1 {"a":[2]}' in server.log()


@pytest.fixture
def ask(graph, redis):
    """Evaluates an expression of the first node `n`, edge `e` and path `p` of a small graph."""
    graph.query(
        """CREATE (a:A {name: 'a', id: 'own', toJSON: 1, wait: duration('P1D')}),
        (b:A:B {k: 1}), (c:B), (a)-[:R {w: 1}]->(c),
        (a)-[:R]->(b), (a)-[:R]->(b), (a)-[:S]->(a), (c)-[:S]->(a)"""
    )

    def evaluate(expression):
        ids = "const ids = all => [...all].map(it => it.id)"
        body = f"try {{ return {expression} }} catch (error) {{ return error.message }}"
        define(redis, f"(n, e, p) => {{ {ids}; {body} }}")
        return graph.value("MATCH p = (n)-[e {w: 1}]->() RETURN t.f(n, e, p)")

    return evaluate


def test_entities(ask):
    assert ask("[n.id, n.labels, n.name, n.none, n.attributes.id]") == [0, ["A"], "a", None, "own"]
    assert ask("['name' in n, 'none' in n, Object.keys(n), String(n)]") == [
        True,
        False,
        [],
        "[object Object]",
    ]
    assert ask("Object.keys(n.attributes).sort()") == ["id", "name", "toJSON", "wait"]
    assert ask("n.attributes.wait") == ask("n.wait") == "the duration datatype isn't supported"
    assert ask("(n.name = n.id = n.mark = 7, [n.name, n.id, n.mark])") == ["a", 0, 7]
    assert ask("[e.type, e.w, e.source.id, e.attributes, e.attributes.toJSON()]") == [
        "R",
        1,
        0,
        {"w": 1},
        {"w": 1},
    ]
    assert ask("[ids(p.nodes), p.relationships[0].w, p.length, JSON.stringify(p)]") == [
        [0, 2],
        1,
        1,
        "{}",
    ]
    assert ask("{found: [e.target]}") == {"found": [Node(2, ["B"], {})]}
    assert json.loads(ask("JSON.stringify(graph.getNodeById(1))")) == {
        "id": 1,
        "labels": ["A", "B"],
        "attributes": {"k": 1},
        "__type": "Node",
    }


def test_reading_the_graph(ask):
    def hop(config):
        return ask(f"ids(n.getNeighbors({config}))")

    assert hop("") == hop("{types: [], labels: []}") == [0, 1, 2]
    assert hop("{direction: 'incoming'}") == hop("{direction: 'both', types: ['S', 'S']}") == [0, 2]
    assert hop("{labels: ['A', 'B']}") == [1]
    assert hop("{labels: ['A', 'Z']}") == hop("{types: ['Z']}") == []
    edges = "n.getNeighbors({direction: 'both', returnType: 'edges'})"
    assert ask(f"{edges}.map(e => e.type + e.source.id + e.target.id).sort()") == [
        "R01",
        "R01",
        "R02",
        "S00",
        "S20",
    ]
    assert hop("{types: [1]}") == "'types' must be an array of strings"
    assert hop("{direction: null}") == "'direction' must be 'incoming', 'outgoing', or 'both'."
    assert hop("undefined") == "argument must be an object or omitted"
    assert ask("graph.traverse([e.target, n, e.target]).map(ids)") == [[0], [0, 1, 2], [0]]
    assert ask("graph.traverse([e])") == "graph.traverse first argument should be an array of nodes"
    assert ask("[3, 2 ** 32, 1e99].map(id => graph.getNodeById(id))") == [None] * 3
    assert ask("['B', 'Z'].map(label => ids(graph.iterateNodes(label)))") == [[1, 2], []]
    assert ask("[...graph.iterateEdges('R')].map(e => e.target.id)") == [1, 1, 2]


def test_a_function_sees_the_writes_before_it(graph, redis):
    define(
        redis, "n => [n.k, n.labels, n.getNeighbors().length, [...graph.iterateNodes('A')].length]"
    )
    assert graph.value("CREATE (n:A {k: 1})-[:R]->() RETURN t.f(n)") == [1, ["A"], 1, 1]
    assert graph.value("MATCH (n:A) CREATE (n)-[:R]->() RETURN t.f(n)") == [1, ["A"], 2, 1]
    assert graph.value("MATCH (n:A) DETACH DELETE n RETURN t.f(n)") == [1, [], 0, 0]


def test_a_kept_node_does_not_reach_another_query(start_server):
    redis = start_server(module_args=["THREAD_COUNT", 1, "OMP_THREAD_COUNT", 1]).redis
    define(redis, "n => (globalThis.kept ??= n).k")
    assert Graph(redis).rows("UNWIND [1, 2] AS k CREATE (n {k: k}) RETURN t.f(n)") == [[1], [1]]
    other, refusals = Graph(redis, "other"), []
    # Which thread, and so which globals, a query gets is up to the server.
    for _ in range(20):
        try:
            assert other.value("CREATE (n {k: 3}) RETURN t.f(n)") == 3
        except ReplyError as error:
            refusals.append(str(error))
    assert refusals
    assert all("kept from another query" in refusal for refusal in refusals)
