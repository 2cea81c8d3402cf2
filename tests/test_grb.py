"""Matrices and vectors as Cypher values: building, storing, errors and limits."""

from pathlib import Path

import pytest

from tck.values import canonical, parse
from test_cypher_reference import EXAMPLE, cells

PAGE = (Path(__file__).parents[1] / "docs/linear-algebra.md").read_text()
M = "grb.matrix([0, 1], [1, 2], [5, 7])"
V = "grb.vector([1, 2, 3])"


def entries(graph, expression, before=""):
    found = graph.value(f"{before} RETURN grb.elements({expression})")
    keys = ("index", "row", "col", "value")
    return [tuple(entry[key] for key in keys if key in entry) for entry in found]


def test_the_manual_gives_the_results_it_shows(graph):
    examples = EXAMPLE.findall(PAGE)
    assert len(examples) == PAGE.count("```cypher")
    for query, shown in examples:
        if shown.startswith(">"):
            assert f"> {graph.error(query)}\n" == shown
        else:
            rows = [list(map(parse, cells(line))) for line in shown.splitlines()[2:]]
            assert canonical(graph.rows(query)) == canonical(rows), query


def test_the_manual_lists_every_function_and_algorithm(graph):
    for listing in ("functions", "procedures"):
        names = graph.value(f"CALL dbms.{listing}() YIELD name RETURN collect(name)")
        ours = [name for name in names if name.startswith(("grb.", "algo."))]
        assert ours and [name for name in ours if f"{name.lower()}(" not in PAGE.lower()] == []


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("grb.vector([1, null, 2.5])", [(0, 1.0), (2, 2.5)]),
        ("grb.vector([4, 1, 4], [1, 2, 3])", [(1, 2), (4, 4)]),
        ("grb.vector([4, 1, 4], [1, 2, 3], {op: 'second'})", [(1, 2), (4, 3)]),
        ("grb.vector([2, 0], true)", [(0, True), (2, True)]),
        ("grb.vector([], {size: 5})", []),
        ("grb.matrix([], [], [], {nrows: 2, ncols: 2})", []),
        ("grb.transpose(grb.matrix([4294967294], [7], [1]))", [(7, 4294967294, 1)]),
        (f"grb.set({M}, 0, 0, 9)", [(0, 0, 9), (0, 1, 5), (1, 2, 7)]),
        (f"grb.set({M}, 0, 1, null)", [(1, 2, 7)]),
        (f"grb.set({V}, 1, null)", [(0, 1), (2, 3)]),
        (f"{M} + {M}", [(0, 1, 10), (1, 2, 14)]),
        (f"{M} * {V}", [(0, 10), (1, 21)]),
        (f"grb.vector([1, 1]) * {M}", [(1, 5), (2, 7)]),
        (f"0.5 * {V} + 1", [(0, 1.5), (1, 2.0), (2, 2.5)]),
        (f"grb.diag(grb.diag({V}))", [(0, 1), (1, 2), (2, 3)]),
        (f"grb.apply({V}, 'index')", [(0, 0), (1, 1), (2, 2)]),
        (f"grb.apply({M}, 'colindex')", [(0, 1, 1), (1, 2, 2)]),
        (f"grb.select({V}, 'gt', 1.5)", [(1, 2), (2, 3)]),
        (f"grb.apply({V}, 'one', {{complement: true}})", []),
        (f"reduce(x = {V}, i IN [1, 2] | x + x)", [(0, 4), (1, 8), (2, 12)]),
    ],
)
def test_entries(graph, expression, expected):
    assert entries(graph, expression) == expected


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (f"[grb.nrows({M}), grb.ncols({M}), grb.nvals({M}), grb.size({V})]", [2, 3, 2, 3]),
        (f"[grb.get({M}, 0, 1), grb.get({M}, 0, 0), grb.get({V}, 2)]", [5, None, 3]),
        (f"[{V} = {V}, {V} = {V} * 1.0, {V} = {V} * 2, {V} = {M}]", [True, True, False, False]),
        (f"toString({M})", "<2x3 matrix, int64, 2 entries>"),
        (
            "grb.vector([7], {type: 'int8'})",
            {"size": 1, "type": "int8", "entries": [{"index": 0, "value": 7}]},
        ),
        (f"[grb.nvals(null), grb.mxm({M}, null), grb.get({M}, 0, null)]", [None] * 3),
        ("grb.random(9, 9, 20, {seed: 1}) = grb.random(9, 9, 20, {seed: 1})", True),
        ("grb.random(99, 99, 20) = grb.random(99, 99, 20)", False),
    ],
)
def test_values(graph, expression, expected):
    assert graph.value(f"RETURN {expression}") == expected


def test_aggregates_skip_nulls_and_add_repeats(graph):
    rows = "UNWIND [[0, 1, 2], [0, 1, 3], [null, 0, 1], [1, 0, null], [1, 1, 4]] AS r WITH"
    matrix = f"{rows} grb.collectMatrix(r[0], r[1], r[2]) AS x"
    assert entries(graph, "x", matrix) == [(0, 1, 5), (1, 1, 4)]
    assert entries(graph, "x", f"{rows} grb.collectVector(r[0], r[2]) AS x") == [(0, 5), (1, 4)]


def test_a_matrix_can_be_a_grouping_key(graph):
    keys = "UNWIND [1, 2, 1] AS seed WITH grb.random(99, 99, 500, {seed: seed}) AS m"
    assert graph.rows(f"{keys} WITH m, count(*) AS n RETURN n ORDER BY n") == [[1], [2]]


def test_matrices_of_the_graph(graph):
    graph.query("""CREATE (a:A), (b), (c:A), (a)-[:R {w: 3}]->(b), (a)-[:R {w: 2}]->(b),
                          (b)-[:S {w: 0.5}]->(c), (c)-[:R]->(c)""")
    assert entries(graph, "grb.adjacency('R')") == [(0, 1, True), (2, 2, True)]
    assert entries(graph, "grb.adjacency('R', {type: 'int8', op: 'plus'})") == [
        (0, 1, 2),
        (2, 2, 1),
    ]
    assert entries(graph, "grb.adjacency(null, {weight: 'w'})") == [(0, 1, 2.0), (1, 2, 0.5)]
    assert entries(graph, "grb.adjacency('R', {weight: 'w', default: 9})") == [(0, 1, 2), (2, 2, 9)]
    assert (
        entries(graph, "grb.adjacency('Missing')") == entries(graph, "grb.label('Missing')") == []
    )
    assert entries(graph, "grb.label('A')") == [(0, True), (2, True)]
    assert graph.value("RETURN grb.adjacency(['S', 'R', 'S']) = grb.adjacency(null)")
    snapshot = "WITH grb.adjacency('S') AS before MATCH ()-[e:S]->() DELETE e WITH before"
    assert graph.rows(f"{snapshot} RETURN grb.nvals(before), grb.nvals(grb.adjacency('S'))") == [
        [1, 0]
    ]


def test_properties_are_saved_and_replicated(start_server):
    primary, replica = start_server(), start_server()
    replica.follow(primary)
    primary.graph().query("CREATE (:A)-[:R]->()")
    primary.graph().query("""CREATE (:Store {m: grb.random(9, 9, 30, {type: 'fp32'}),
        shared: grb.adjacency('R'), many: [grb.label('A'), grb.vector([], {size: 4})]})""")
    read = "MATCH (s:Store) RETURN s.m, s.shared, s.many"
    stored = primary.graph().read(read).rows
    assert len(stored[0][0]["entries"]) == 30
    replica.catch_up(primary)
    assert replica.graph().read(read).rows == stored
    primary.restart()
    assert primary.graph().read(read).rows == stored


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (f"{M} * {M}", "cannot multiply a 2x3 matrix by a 2x3 matrix"),
        (f"{M} + {V}", "the second operand is a vector of size 3, but must be a 2x3 matrix"),
        (f"grb.mxm({M}, {V})", "grb.mxm: the second operand must be a matrix"),
        (f"grb.mxv({M}, {V}, {{mask: {V}}})", "the mask is a vector of size 3"),
        (f"grb.mxv({M}, {V}, {{into: {M}}})", "'into' is a 2x3 matrix"),
        (f"grb.mxv({M}, {V}, {{semiring: 'min_plsu'}})", "unknown multiplier 'plsu'"),
        (f"grb.mxv({M}, {V}, {{semiring: 'sum_plus'}})", "unknown monoid 'sum'"),
        (f"grb.mxv({M}, {V}, {{semring: 'min_plus'}})", "unknown option 'semring'"),
        (f"grb.mxv({M}, {V}, {{replace: 1}})", "replace must be a boolean"),
        (f"grb.mxv({M}, {V}, {{transposeB: true}})", "a vector cannot be transposed"),
        (f"grb.apply({V}, 'plus')", "needs one scalar"),
        (f"grb.apply({V}, {{}}, {{}})", "op must be a string"),
        (f"grb.get({M}, 2, 0)", "index 2 is out of bounds for a dimension of 2"),
        (f"grb.get({M}, 0)", "a matrix takes two indices"),
        (f"grb.set({V}, 0, 1.5)", "1.5 does not fit the type int64"),
        (f"grb.extract({V}, [3])", "index 3 is out of bounds"),
        (f"grb.reduce({V}, {{mask: {V}}})", "unknown option 'mask'"),
        ("grb.vector([300], {type: 'int8'})", "300 does not fit the type int8"),
        ("grb.vector([1], {type: 'uint8'})", "unknown element type 'uint8'"),
        ("grb.vector(['a'])", "a value must be a number or a boolean"),
        ("grb.vector([-1], [1])", "an index must be from 0"),
        ("grb.matrix([0, 1], [0], [1, 2])", "the lists must have the same length"),
        ("grb.random(2, 2, 5)", "5 entries do not fit in a 2x2 matrix"),
        ("grb.random(99999, 99999, 4000000000)", "more than 134217728 entries"),
        (
            "grb.kron(grb.random(999, 999, 20000), grb.random(999, 999, 20000))",
            "more than 134217728",
        ),
        (
            "grb.kron(grb.random(99999, 1, 1), grb.random(99999, 1, 1))",
            "a dimension cannot be larger",
        ),
        ("grb.assign(grb.random(4000000000, 4000000000, 0), 1)", "more than 134217728 entries"),
    ],
)
def test_errors_say_what_is_wrong(graph, expression, message):
    assert message in graph.error(f"RETURN {expression}")


def test_timeouts_and_memory_limits_apply(graph, redis):
    square = "WITH grb.random({0}, {0}, 400000) AS a RETURN grb.nvals(a * a * a * a)"
    assert graph.error(square.format(3000), None, "TIMEOUT", 300) == "Query timed out"
    redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 20 << 20)
    assert "exceeded capacity" in graph.error(square.format(9000))
    assert "exceeded capacity" in graph.error("RETURN grb.nvals(grb.random(99999, 99999, 9000000))")
