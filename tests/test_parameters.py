"""Values in the CYPHER header, as clients and people write them."""

import pytest


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("nan", "NaN"),
        ("NaN", "NaN"),
        ("inf", "Infinity"),
        ("-Infinity", "-Infinity"),
    ],
)
def test_floats_that_are_not_finite(graph, written, expected):
    found = graph.value(f"CYPHER rows=[{{`x`:1.5}},{{`x`:{written}}}] RETURN $rows[1].x")
    assert repr(found) == repr(float(expected))


@pytest.mark.parametrize(
    "call",
    [
        "datetime('2020-01-02T03:04[Europe/Oslo]')",
        "localDateTime ( '2020-01-02T03:04' )",
        "date('2.1.2020', 'd.M.y')",
        "date({year: 2020})",
        "time('03:04Z')",
        "localtime('03:04')",
        "duration('P1D')",
        "point({latitude: 1.5, longitude: -2})",
        "vecf32([1, 2.5])",
    ],
)
def test_a_call_of_literals(graph, call):
    assert graph.value(f"CYPHER p=[{call}] RETURN $p[0] = {call}") is True


@pytest.mark.parametrize(
    ("written", "explanation"),
    [
        ("[{a: 1}, {a: None}]", "$p[1].a: unexpected 'None}]"),
        ("[1, date('soon')]", "$p[1]: Failed to parse date: got 'soon'"),
        ("{v: vecf32(['x'])}", "$p.v: vectorf32 expects an array of numbers"),
        ("point(1)", "$p: Type mismatch"),
        ("date()", "$p: date() cannot take 0 arguments here"),
        ("range(1, 9)", "$p: range() is no literal"),
    ],
)
def test_an_error_names_the_parameter_and_the_place(graph, written, explanation):
    error = graph.error(f"CYPHER ok=1 p={written} RETURN 1")
    assert error.startswith(f"Failed to parse query parameter 'p' value at {explanation}")


def test_calls_nest_no_deeper_than_lists(graph):
    assert "nested more than" in graph.error("CYPHER p=" + "date(" * 100_000 + " RETURN 1")
