"""`avg` is finite where its arguments are, though their sum may not be."""

import math

import pytest

LARGEST = 1.7976931348623157e308


@pytest.mark.parametrize(
    ("numbers", "mean", "total"),
    [
        ([1.5e308, 1.5e308], 1.5e308, math.inf),
        ([-LARGEST] * 4096, pytest.approx(-LARGEST), -math.inf),
        ([1.5e308, 1.5e308, -1.5e308, -1.5e308, 5], 1.0, 5.0),
        ([5e-324, 5e-324], 5e-324, 1e-323),
    ],
)
def test_mean_and_sum(graph, numbers, mean, total):
    query = "UNWIND $numbers AS x RETURN avg(x), sum(x)"
    assert graph.rows(query, {"numbers": numbers}) == [[mean, total]]


def test_an_infinite_number_makes_an_infinite_mean(graph):
    assert graph.value("UNWIND [1.0, 1.0 / 0] AS x RETURN avg(x)") == math.inf
