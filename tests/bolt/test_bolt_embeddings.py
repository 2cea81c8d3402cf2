"""Runs of floats in parameters, which are read by a short cut."""

import pytest

FLOATS = [n / 7 for n in range(-800, 800)]


@pytest.mark.parametrize(
    "value",
    [
        FLOATS,
        [*FLOATS[:5], 1, *FLOATS[:5], None, "a", 0.5],
        [[0.5, 1.5], 2.5, [], [3.5], 4.5, [[5.5], 6.5]],
        {"a": [0.5, 1.5], "b": 2.5},
    ],
    ids=["only floats", "mixed", "nested", "in a map"],
)
def test_a_run_of_floats_ends_with_its_list(bolt, value):
    assert bolt.run("RETURN $v, $last", {"v": value, "last": 0.25}).rows == [[value, 0.25]]
