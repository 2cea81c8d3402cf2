"""One graph key, queried the way client libraries do it."""

from typing import Any

from .compact import Result, decode
from .resp import Connection, ReplyError


def literal(value: Any) -> str:
    """The Cypher text of a parameter value."""
    match value:
        case None:
            return "null"
        case bool():
            return str(value).lower()
        case str():
            return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
        case list() | tuple():
            return "[" + ",".join(map(literal, value)) + "]"
        case dict():
            return "{" + ",".join(f"`{key}`:{literal(item)}" for key, item in value.items()) + "}"
    return repr(value)


def with_parameters(text: str, parameters: dict[str, Any] | None) -> str:
    if not parameters:
        return text
    header = " ".join(f"`{name}`={literal(value)}" for name, value in parameters.items())
    return f"CYPHER {header} {text}"


class Graph:
    def __init__(self, redis: Connection, key: str = "g") -> None:
        self.redis = redis
        self.key = key

    def query(
        self,
        text: str,
        parameters: dict[str, Any] | None = None,
        *options: object,
        command: str = "GRAPH.QUERY",
    ) -> Result:
        """Runs a query; an error reply is raised as ReplyError."""
        text = with_parameters(text, parameters)
        return self.decode(self.redis(command, self.key, text, "--compact", *options))

    def read(self, text: str, parameters: dict[str, Any] | None = None, *options: object) -> Result:
        return self.query(text, parameters, *options, command="GRAPH.RO_QUERY")

    def rows(self, text: str, parameters: dict[str, Any] | None = None) -> list[list[Any]]:
        return self.query(text, parameters).rows

    def value(self, text: str, parameters: dict[str, Any] | None = None) -> Any:
        """The only cell of the result."""
        [[cell]] = self.rows(text, parameters)
        return cell

    def error(self, text: str, parameters: dict[str, Any] | None = None, *options: object) -> str:
        """The text of the error that the query must give."""
        try:
            result = self.query(text, parameters, *options)
        except ReplyError as error:
            return str(error)
        raise AssertionError(f"expected an error, got {result}")

    def explain(self, text: str, parameters: dict[str, Any] | None = None) -> list[str]:
        self.query("RETURN 1")  # EXPLAIN needs the key to exist.
        return self.redis("GRAPH.EXPLAIN", self.key, with_parameters(text, parameters))

    def profile(self, text: str, parameters: dict[str, Any] | None = None) -> list[str]:
        return self.redis("GRAPH.PROFILE", self.key, with_parameters(text, parameters))

    def names(self, procedure: str) -> list[str]:
        """The schema's `labels`, `relationshipTypes` or `propertyKeys`, in id order."""
        return [name for [name] in self.read(f"CALL db.{procedure}()").rows]

    def contents(self) -> dict[str, Any]:
        """Schema, nodes and relationships with their ids. Works on a replica too."""
        schema = ("labels", "relationshipTypes", "propertyKeys")
        return {procedure: self.names(procedure) for procedure in schema} | {
            "nodes": self.read("MATCH (n) RETURN n ORDER BY id(n)").rows,
            "edges": self.read("MATCH ()-[e]->() RETURN e ORDER BY id(e)").rows,
        }

    def decode(self, reply: list[Any]) -> Result:
        # Names are fetched anew for each reply, since tests delete and replace graphs.
        fetched: dict[str, list[str]] = {}

        def name_of(procedure: str, index: int) -> str:
            if procedure not in fetched:
                fetched[procedure] = self.names(procedure)
            return fetched[procedure][index]

        return decode(reply, name_of)
