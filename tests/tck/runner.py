"""Runs one scenario. A failed expectation is an AssertionError that says what differed."""

import re
from collections import Counter
from typing import Any

from support import Connection, Graph, ReplyError, Result
from support.bolt import Bolt
from support.graph import with_parameters

from .bolt import BoltGraph
from .errors import is_of_kind
from .scenarios import Scenario, Step, named_graph
from .values import canonical, has_seconds, ignoring_list_order, parse, with_temporal_text

MODULE_ARGS = ("STRICT_CYPHER", "yes")


def run(scenario: Scenario, redis: Connection, bolt: Bolt | None = None) -> None:
    """The server must have been loaded with MODULE_ARGS. It is flushed first. With `bolt`, the
    queries go over that."""
    redis("FLUSHALL")
    state = _Run(BoltGraph(bolt) if bolt else Graph(redis, "tck"))
    for step in scenario.steps:
        state.step(step)
    assert state.checked, "the scenario states no expectation"


class _Run:
    def __init__(self, graph: Graph | BoltGraph) -> None:
        self.graph = graph
        self.parameters: dict[str, Any] = {}
        self.history: list[str] = []
        """The requests that have succeeded so far."""
        self.outcome: Result | ReplyError
        self.effects: Counter[str] = Counter()
        self.checked = False

    def step(self, step: Step) -> None:
        text = step.text
        if text in ("any graph", "an empty graph"):
            self.set_up("RETURN 1")
        elif named := re.fullmatch(r"the (\S+) graph", text):
            self.set_up(named_graph(named[1]))
        elif text == "having executed:":
            self.set_up(step.block)
        elif text == "parameters are:":
            self.parameters = {name: parse(value) for name, value in step.table}
        elif text == "executing query:":
            before = self.observe()
            self.execute(step.block)
            self.effects = _changes(before, self.observe())
        elif text == "executing control query:":
            self.execute(step.block)
        elif text == "the result should be empty":
            assert self.result().rows == [], f"expected no rows, got {self.result().rows}"
        elif text.startswith("the result should be"):
            self.check_rows(step.table, ", in order" in text, "ignoring element order" in text)
        elif text in ("no side effects", "the side effects should be:"):
            self.check_effects(Counter({name: int(count) for name, count in step.table}))
        elif error := re.fullmatch(r"an? (\w+) should be raised at .*: (\S+)", text):
            self.check_error(error[1], error[2])
        else:
            raise AssertionError(f"unknown step: {text}")

    def set_up(self, query: str) -> None:
        self.execute(query)
        assert isinstance(self.outcome, Result), f"set-up failed: {self.outcome}"

    def execute(self, query: str) -> None:
        try:
            self.outcome = self.graph.query(query, self.parameters)
            self.history.append(with_parameters(query, self.parameters))
        except ReplyError as error:
            self.outcome = error

    def observe(self) -> dict[str, set[Any]]:
        """The graph, as the sets whose changes the kit counts as side effects."""
        nodes = [node for [node] in self.graph.read("MATCH (n) RETURN n").rows]
        edges = [edge for [edge] in self.graph.read("MATCH ()-[e]->() RETURN e").rows]
        return {
            "nodes": {node.id for node in nodes},
            "relationships": {edge.id for edge in edges},
            "labels": {label for node in nodes for label in node.labels},
            "properties": {
                (type(entity), entity.id, key, canonical(value))
                for entity in nodes + edges
                for key, value in entity.properties.items()
            },
        }

    def result(self) -> Result:
        self.checked = True
        assert isinstance(self.outcome, Result), f"unexpected error: {self.outcome}"
        return self.outcome

    def exact_rows(self) -> list[list[Any]]:
        """Only verbose replies give temporals in full, so for those all is run again, verbosely."""
        rows = self.result().rows
        if not has_seconds(rows):
            return rows
        self.graph.redis("DEL", "verbose")
        replies = [self.graph.redis("GRAPH.QUERY", "verbose", sent) for sent in self.history]
        return with_temporal_text(rows, replies[-1][1])

    def check_rows(self, table: list[list[str]], ordered: bool, any_list_order: bool) -> None:
        header, *body = table
        columns = self.result().columns
        assert sorted(columns) == sorted(header), f"expected columns {header}, got {columns}"
        rows = [[row[columns.index(name)] for name in header] for row in self.exact_rows()]

        def comparable(rows: list[list[Any]]) -> Any:
            forms = [tuple(map(canonical, row)) for row in rows]
            if any_list_order:
                forms = [tuple(map(ignoring_list_order, row)) for row in forms]
            return forms if ordered else Counter(forms)

        expected = [list(map(parse, row)) for row in body]
        assert comparable(rows) == comparable(expected), f"expected {body}, got {rows}"

    def check_effects(self, expected: Counter[str]) -> None:
        self.checked = True
        assert self.effects == expected, f"expected {dict(expected)}, got {dict(self.effects)}"

    def check_error(self, error_type: str, detail: str) -> None:
        self.checked = True
        is_error = isinstance(self.outcome, ReplyError)
        assert is_error and is_of_kind(str(self.outcome), error_type, detail), (
            f"expected {error_type} {detail}, got {self.outcome}"
        )
        self.check_effects(Counter())


def _changes(before: dict[str, set[Any]], after: dict[str, set[Any]]) -> Counter[str]:
    changes: Counter[str] = Counter()
    for name, old in before.items():
        changes[f"+{name}"] = len(after[name] - old)
        changes[f"-{name}"] = len(old - after[name])
    return +changes


def failure(scenario: Scenario, redis: Connection, bolt: Bolt | None = None) -> str | None:
    """Runs the scenario, and gives a report if it fails."""
    try:
        run(scenario, redis, bolt)
    except (AssertionError, ReplyError) as error:
        queries = [step.block for step in scenario.steps if step.text == "executing query:"]
        query = " ".join(" ".join(queries).split())
        return f"{scenario.name} {scenario.title}\n    {query[:600]}\n    {str(error)[:600]}"
    return None
