"""The openCypher TCK, a test per directory, and tests that its runner can tell right from wrong."""

from contextlib import closing

import pytest
from support.bolt import Bolt, bolt_args, bolt_port

from tck.runner import MODULE_ARGS, failure
from tck.scenarios import KIT, Scenario, Step, directories, scenarios

ABSENT = pytest.mark.skip(reason=f"the openCypher TCK is not in {KIT}; set TCK_DIR to run it")


@pytest.fixture(params=["resp", "bolt"])
def strict(request, start_server):
    """The connections that `failure` takes."""
    server = start_server(module_args=[*MODULE_ARGS, *bolt_args()])
    with closing(Bolt(bolt_port(server)).log_on()) as bolt:
        yield server.redis, bolt if request.param == "bolt" else None


@pytest.mark.parametrize("directory", directories() or [pytest.param("tck", marks=ABSENT)])
def test_tck(strict, directory):
    runnable = [scenario for scenario in scenarios(directory) if not scenario.left_out]
    reports = [report for scenario in runnable if (report := failure(scenario, *strict))]
    assert not reports, "\n".join(reports)


def rows(*cells, how=", in any order"):
    return Step(f"the result should be{how}:", "", [["x"], *([cell] for cell in cells)])


def raises(detail):
    return Step(f"a SyntaxError should be raised at compile time: {detail}", "", [])


def effects(*table):
    return Step("the side effects should be:", "", list(table))


# A query, an expectation that holds, and a near miss.
VERDICTS = [
    ("RETURN 1 AS x", rows("1"), rows("1.0")),
    ("RETURN [true] AS x", rows("[true]"), rows("[1]")),
    ("UNWIND [1, 1] AS x RETURN x", rows("1", "1"), rows("1")),
    ("UNWIND [1, 2] AS x RETURN x", rows("2", "1"), rows("2", "1", how=", in order")),
    (
        "RETURN [1, 2] AS x",
        rows("[2, 1]", how=" (ignoring element order for lists)"),
        rows("[2, 1]"),
    ),
    ("CREATE x = (:A)<-[:T]-() RETURN x", rows("<(:A)<-[:T]-()>"), rows("<(:A)-[:T]->()>")),
    ("RETURN localtime('10:00:00.5') AS x", rows("'10:00:00.500'"), rows("'10:00'")),
    ("CREATE ({a: 1})", effects(["+nodes", "1"], ["+properties", "1"]), effects(["+nodes", "1"])),
    ("RETURN y", raises("UndefinedVariable"), raises("UnexpectedSyntax")),
    ("RETURN 2 AS x", rows("2"), raises("UnexpectedSyntax")),
]


def test_the_runner_notices_near_misses(strict):
    def passes(query, expectation):
        steps = [Step("any graph", "", []), Step("executing query:", query, []), expectation]
        return failure(Scenario("own", "", steps, None), *strict) is None

    for query, right, wrong in VERDICTS:
        assert passes(query, right), query
        assert not passes(query, wrong), query
