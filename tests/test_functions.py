"""Operators and scalar functions: their edge cases, and the error texts that programs match."""

import decimal
import json
import random
import uuid

import pytest

MAX = 2**63 - 1

ANSWERS = [
    ("-7 / 2", -3),
    ("-7 % 2", -1),
    (f"(-{MAX} - 1) % -1", 0),
    ("2 ^ 2", 4.0),
    ("1.0 / 0", float("inf")),
    ("'a' + 1.5 + 1 + true", "a1.51true"),
    ("'a' || 'b' || 'c'", "abc"),
    ("1 + 'a' || 'b' + 2 || 'c'", "1ab2c"),
    ("null || 'a'", None),
    ("size(reduce(a = [], i IN range(1, 200000) | a || [i]))", 200000),
    ("[x IN [1] || [2] | [x] || null]", [None, None]),
    ("[btrim('xyaxy', 'yx'), ltrim('ééaé', 'é'), rtrim(' a ', '')]", ["a", "aé", " a "]),
    ("[btrim(' a '), ltrim(' a '), rtrim(' a '), btrim('a', null)]", ["a", "a ", " a", None]),
    ("character_length('é')", 1),
    ("[sinh(0), cosh(0), tanh(99)]", [0.0, 1.0, 1.0]),
    ("vector.similarity.cosine([1, 0], vecf32([0, 2]))", 0.5),
    ("vector.similarity.euclidean([1, 0], [1, 2])", 0.2),
    ("1.0 + 'a'", "1.0a"),
    ("0 + [1] + [[2]] + 'x'", [0, 1, [2], "x"]),
    ("{a: 1, b: 2} + {a: 3}", {"a": 3, "b": 2}),
    ("9007199254740993 = 9007199254740992.0", False),
    ("[1, 2, 3][-1]", 3),
    (f"[1, 2, 3][-{MAX}..{MAX}]", [1, 2, 3]),
    ("[1, 2, 3][2..1]", []),
    ("'abc' =~ 'b'", False),
    ("'ab' =~ 'a|ab'", True),
    ("'ÉA' =~ '(?i)éa'", True),
    ("'ab' =~ '(?x) a b # two letters'", True),
    ("1 =~ '1'", None),
    ("toInteger(-1.9)", -1),
    ("toInteger('9007199254740993.5')", 9007199254740993),
    ("toIntegerList(['1e3', '0x10', '99999999999999999999', 1e30, []])", [1000] + [None] * 4),
    ("toFloat('0.1')", 0.1),
    ("toBooleanList(['TRUE', 'yes', 0, 1.0])", [True, None, False, None]),
    ("toStringList([1.0, 1e-9, 0.0 / 0, [1]])", ["1.0", "1e-9", "NaN", None]),
    ("typeOf(null) + typeOf(vecf32([])) + typeOf(localtime())", "NullVectorf32Time"),
    ("ceil(1)", 1.0),
    ("sign(-0.5)", -1),
    ("round(-2.5)", -3.0),
    ("round(1.005, 2)", 1.01),
    ("round(1250, -2, 'HALF_EVEN')", 1200.0),
    ("size('é€😀')", 3),
    ("reverse('é€😀')", "😀€é"),
    ("left('é€😀', 2) + right('é€😀', 9) + right('a', 0)", "é€é€😀"),
    ("substring('é€😀', 1, 1) + substring('a', 5)", "€"),
    ("toLower('ΟΔΟΣ')", "οδος"),
    (r"trim(' \ta\n')", "a"),
    ("replace('abc', '', 'x')", "xaxbxcx"),
    ("replace('aaa', 'aa', 'b')", "ba"),
    ("split('a,', ',') + split('é€', '') + split('', ',')", ["a", "", "é", "€", ""]),
    ("string.join(['a', 'b'], ', ')", "a, b"),
    ("string.matchRegEx('ab a', '(x)?(a)')", [["a", "", "a"]] * 2),
    ("string.matchRegEx(null, 'a')", []),
    ("string.replaceRegEx('ab', '(a)', '$1')", "$1b"),
    (f"range({MAX} - 1, {MAX})", [MAX - 1, MAX]),
    (f"range({MAX}, -{MAX}, -{MAX})", [MAX, 0, -MAX]),
    ("range(0, -1, 2)", []),
    ("list.dedup([1, null, 1.0, null])", [1, None]),
    ("list.sort([2, null, 'a', 1], false)", [None, 2, 1, "a"]),
    ("list.sort(reverse(range(0, 150000))) = range(0, 150000)", True),
    ("list.insert([1, 2], -1, 9)", [1, 2, 9]),
    ("list.insert([1, 2], -4, 9) + list.insert([], 0, null)", [1, 2]),
    ("list.insertListElements([1, 2], [3, 3, 1], 1, false)", [1, 3, 2]),
    ("list.remove([1, 2, 3], -2, 5)", [1]),
    ("point({latitude: 1.5, longitude: 2}).latitude", 1.5),
    (
        "round(distance(point({latitude: 0, longitude: 0}), point({latitude: 0, longitude: 1})))",
        111320.0,
    ),
    ("vec.euclideanDistance(vecf32([0, 0]), vecf32([3, 4]))", 5.0),
    ("vec.cosineDistance(vecf32([0.1, 0.7]), vecf32([0.1, 0.7]))", 0.0),
    ("vec.cosineDistance(vecf32([1, 2]), vecf32([-2, -4]))", 2.0),
]

ERRORS = [
    (f"{MAX} + 1", "Integer overflow"),
    (f"(-{MAX} - 1) / -1", "Integer overflow"),
    (f"abs(-{MAX} - 1)", "Integer overflow"),
    ("toInteger(1e30)", "Integer overflow"),
    ("1 % 0", "Division by zero"),
    ("'a' || 1", "Type mismatch: expected List, String, or Null but was Integer"),
    ("1 || 'a'", "Type mismatch: expected List, String, or Null but was Integer"),
    ("1 + 2 || [3]", "Type mismatch: expected List, String, or Null but was Integer"),
    ("reduce(a = 1, x IN ['a'] | a || x)", "Type mismatch: expected List, String, or Null"),
    ("1 + true", "Type mismatch"),
    ("'a' * 2", "Type mismatch: expected Integer, Float, or Null but was String"),
    ("toUpper(1)", "Type mismatch: expected String or Null but was Integer"),
    ("string.join(['a', 1])", "Type mismatch: expected String but was Integer"),
    ("left('a', null)", "length must be a non-negative integer"),
    ("substring('a', -1)", "start must be a non-negative integer"),
    ("range(1, 10^11)", "Type mismatch: expected Integer but was Float. '^' always gives a float"),
    ("range(0, 2^3 - 1)", "Type mismatch: expected Integer but was Float. '^' always gives"),
    ("range(1, toInteger(10^11))", "The value is too large"),
    ("range(1, 2, 0)", "ArgumentError: step argument to range() can't be 0"),
    ("'ab' =~ 'a)(b'", "Invalid regex"),
    ("'ab' =~ '((a{1000}){1000}){1000}'", "The regular expression is too large"),
    ("round(1.5, 0, 'NEAR')", "Unknown rounding mode 'NEAR'"),
    ("point({latitude: 91, longitude: 0})", "latitude should be within the -90 to 90 range"),
    ("vecf32([1, null])", "vectorf32 expects an array of numbers"),
    (
        "vec.cosineDistance(vecf32([1, 2]), vecf32([1, 2, 3]))",
        "Vector dimension mismatch, expected 2 but got 3",
    ),
    (f"size(range(0, {MAX}))", "The value is too large"),
    ("size(reduce(a = [], i IN range(1, 60) | [a, a]))", "The value is too large"),
    ("size(reduce(s = 'a', i IN range(1, 60) | s + s))", "The value is too large"),
    ("size(reduce(a = [], i IN range(1, 999) | [a]))", "Lists and maps cannot be nested"),
    (
        "size(reduce(s = 'aaaaaaaaaaaaaaaa', i IN range(1, 9) | replace(s, 'a', s)))",
        "The value is too large",
    ),
]


@pytest.mark.parametrize(("expression", "expected"), ANSWERS)
def test_answer(graph, expression, expected):
    # The texts differ where 1, 1.0 and True do.
    assert repr(graph.value(f"RETURN {expression}")) == repr(expected)


@pytest.mark.parametrize(("expression", "message"), ERRORS)
def test_error(graph, expression, message):
    assert graph.error(f"RETURN {expression}").startswith(message)


@pytest.mark.parametrize(
    "mode", ["UP", "DOWN", "CEILING", "FLOOR", "HALF_UP", "HALF_DOWN", "HALF_EVEN"]
)
def test_round_agrees_with_decimal_arithmetic(graph, mode):
    rng = random.Random(mode)
    cases = [
        [round(rng.uniform(-500, 500), rng.randrange(6)), rng.randrange(-4, 6)] for _ in range(500)
    ]
    expected = [
        float(decimal.Decimal(repr(x)).quantize(decimal.Decimal(f"1e{-places}"), f"ROUND_{mode}"))
        for x, places in cases
    ]
    query = "RETURN [c IN $cases | round(c[0], c[1], $mode)]"
    assert graph.value(query, {"cases": cases, "mode": mode}) == expected


def test_degrees_count_parallel_edges_and_each_type_once(graph):
    graph.query("CREATE (a:A)-[:R]->(b), (a)-[:R]->(b), (a)-[:S]->(a)")
    assert graph.rows(
        "MATCH (a:A) RETURN outdegree(a), indegree(a), outdegree(a, 'R', 'R'), "
        "outdegree(a, ['S', 'Unknown']), outdegree(a, []), hasLabels(a, ['A', 'Unknown'])"
    ) == [[3, 1, 2, 1, 0, False]]


def test_to_json_is_valid_json(graph):
    text = 'a"b\\\n\x01é'
    graph.query("CREATE (:A {s: $text})-[:R {w: [1.5, 1.0 / 0]}]->()", {"text": text})
    start = {"id": 0, "labels": ["A"], "properties": {"s": text}}
    end = {"id": 1, "labels": [], "properties": {}}
    edge = {"id": 0, "relationship": "R", "properties": {"w": [1.5, None]}}
    assert json.loads(graph.value("MATCH p = ()-->() RETURN toJSON(p)")) == [
        {"type": "node"} | start,
        {"type": "relationship", "start": start, "end": end} | edge,
        {"type": "node"} | end,
    ]


def test_random_uuids_are_distinct_and_of_version_4(graph):
    texts = graph.value("UNWIND range(1, 2000) AS i RETURN collect(randomUUID())")
    assert len(set(texts)) == 2000
    assert all(str(uuid.UUID(text, version=4)) == text for text in texts)


def test_unwind_streams_a_range_too_long_to_build(graph):
    assert graph.rows(f"UNWIND range(0, {MAX}) AS i RETURN i LIMIT 2") == [[0], [1]]


def test_a_long_chain_of_joins_does_not_nest(graph):
    assert graph.value("RETURN ''" + " + 1 || 'a'" * 20_000) == "1a" * 20_000


@pytest.mark.parametrize(
    "pattern",
    [
        "(n {x: coalesce(prev(v), 0)})",
        "()-[n:T {x: coalesce(prev(v), 0)}]->()",
        "(n {x: COLLECT { RETURN prev(v) }})",
    ],
)
def test_prev_is_refused_in_the_pattern_of_a_merge(graph, pattern):
    assert "compute it in a WITH" in graph.error(f"UNWIND [1, 2, 3] AS v MERGE {pattern}")


def test_prev_works_before_and_after_the_pattern_of_a_merge(graph):
    assert graph.rows(
        "UNWIND [1, 2, 3] AS v WITH v, coalesce(prev(v), 0) AS x "
        "MERGE (n {x: x}) ON CREATE SET n.y = prev(v) RETURN n.x, n.y"
    ) == [[0, None], [1, 1], [2, 2]]


@pytest.mark.parametrize(
    "body",
    [
        "x",
        "x | x",
        "x WHERE x > outer",
        "x WHERE x % 2 = 0 | x * outer",
        "x WHERE x <> 0 | 100 / x",
        "x WHERE false | 1 / 0",
        "x WHERE x = 7 | [y IN range(1, 70) WHERE y < x | y + x + outer]",
        "x | CASE WHEN x < 3 THEN n.name + toString(x) END",
        "x | COUNT { MATCH (m) WHERE m.size > x }",
        "x WHERE any(y IN [1, x] WHERE y = outer) | {x: x, n: n.size}",
    ],
)
def test_a_long_comprehension_equals_its_short_parts(graph, body):
    graph.query("CREATE ({name: 'a', size: 40})")
    start = "MATCH (n) UNWIND [5, 9] AS outer WITH n, outer, $items AS items"
    items = [None if i % 11 == 3 else i % 90 + (0.5 if i % 500 == 499 else 0) for i in range(2049)]
    whole = "[{} IN items {}]".format(*body.partition(" ")[::2])
    part = whole.replace("items", "items[i..i + 50]")
    in_parts = f"reduce(all = [], i IN range(0, size(items), 50) | all + {part})"
    rows = graph.rows(f"{start} RETURN {whole}, {in_parts}", {"items": items})
    assert len(rows) == 2 and all(long == short for long, short in rows)
