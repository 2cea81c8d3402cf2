"""The queries that set what `GRAPH.BULK` cannot carry."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import falkordb
import redis

from .. import cypher
from ..errors import LoadError

NODE, RELATIONSHIP = "(e)", "()-[e]->()"


@dataclass
class Assignment:
    pattern: str
    target: str
    """What follows SET. It may use `row[1]`."""
    rows: list[tuple[int, str]]
    """For each entity, its position among the loaded rows and the text of `[id, value]`."""
    are_literals: bool
    locate: Callable[[int], str]

    @classmethod
    def of_label(cls, label: str, ids: range, locate: Callable[[int], str]) -> "Assignment":
        rows = [(position, f"[{id}]") for position, id in enumerate(ids)]
        return cls(NODE, f"e:{cypher.name(label)}", rows, True, locate)

    @property
    def size(self) -> int:
        return sum(len(text) for _, text in self.rows)

    def run(self, graph: falkordb.Graph) -> None:
        rows = f"[{','.join(text for _, text in self.rows)}]"
        # Parameters are read much faster than the text of a query, and keep its plan cached.
        start = f"CYPHER rows={rows} UNWIND $rows" if self.are_literals else f"UNWIND {rows}"
        try:
            graph.query(
                f"{start} AS row MATCH {self.pattern} WHERE id(e) = row[0] SET {self.target}"
            )
        except (redis.OutOfMemoryError, redis.ReadOnlyError):
            raise
        except redis.ResponseError as error:
            if len(self.rows) == 1:
                raise LoadError(f"{self.locate(self.rows[0][0])}: {error}") from None
            # The server does not say which value it refused, so halve the rows until one is left.
            middle = len(self.rows) // 2
            replace(self, rows=self.rows[:middle]).run(graph)
            replace(self, rows=self.rows[middle:]).run(graph)


def assignments(
    pattern: str, key: str, ids: range, values: dict[int, Any], locate: Callable[[int], str]
) -> Iterator[Assignment]:
    """`values` are by position in `ids`."""
    groups = defaultdict(list)
    for position, value in values.items():
        source = "row[1]"
        if isinstance(value, cypher.Constructed) and len(value.arguments) == 1:
            source, value = f"{value.function}(row[1])", value.arguments[0]
        row = f"[{ids[position]},{cypher.expression(value)}]"
        groups[source, cypher.is_literal(value)].append((position, row))
    for (source, are_literals), rows in groups.items():
        yield Assignment(pattern, f"e.{cypher.name(key)} = {source}", rows, are_literals, locate)
