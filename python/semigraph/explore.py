"""What the shell and the console both ask of a graph."""

import re
from dataclasses import dataclass
from importlib.resources import files

import falkordb
import redis

from .database import Database, Graph
from .errors import Error
from .result import Result

DEFAULT_GRAPH = "neo4j"
"""The one that Bolt's drivers use unless they name another."""
DEMO_GRAPH = "movies"

KEYWORDS = [
    *["MATCH", "OPTIONAL MATCH", "WHERE", "RETURN", "WITH", "UNWIND", "ORDER BY", "SKIP", "LIMIT"],
    *["CREATE", "MERGE", "ON CREATE SET", "ON MATCH SET", "SET", "REMOVE", "DELETE", "FOREACH"],
    *["DETACH DELETE", "CALL", "YIELD", "UNION", "DISTINCT", "AS", "AND", "OR", "XOR", "NOT", "IN"],
    *["IS NULL", "IS NOT NULL", "STARTS WITH", "ENDS WITH", "CONTAINS", "EXISTS", "ASC", "DESC"],
    *["CASE", "WHEN", "THEN", "ELSE", "END", "EXPLAIN", "PROFILE", "LOAD CSV", "SHORTEST", "DROP"],
    *["INDEX", "FULLTEXT", "VECTOR", "CONSTRAINT", "REQUIRE", "SHOW INDEXES", "SHOW CONSTRAINTS"],
]

NAME_QUERIES = {
    "labels": "CALL db.labels()",
    "types": "CALL db.relationshipTypes()",
    "keys": "CALL db.propertyKeys()",
    "procedures": "CALL dbms.procedures() YIELD name",
    "functions": "CALL dbms.functions() YIELD name",
}


@dataclass
class Preview:
    result: Result
    has_more_rows: bool


def exists(graph: Graph) -> bool:
    return bool(graph.client.connection.exists(graph.name))


def vocabulary(graph: Graph) -> dict[str, list[str]]:
    """The words that an editor can complete."""
    words = {"keywords": KEYWORDS}
    has_names = exists(graph)
    for kind, query in NAME_QUERIES.items():
        rows = graph.ro_query(query).result_set if has_names else []
        words[kind] = sorted({row[0] for row in rows})
    return words


def load_demo(db: Database) -> Graph:
    graph = db.select_graph(DEMO_GRAPH)
    if exists(graph):
        raise Error(f"There is already a graph named {DEMO_GRAPH}.")
    graph.query(files("semigraph").joinpath("demo.cypher").read_text(encoding="utf-8"))
    return graph


def plan_request(query: str) -> tuple[str, str] | None:
    """For a query that starts with EXPLAIN or PROFILE: that word, and the rest."""
    match = re.match(r"\s*(EXPLAIN|PROFILE)\s(.*)", query, re.IGNORECASE | re.DOTALL)
    return (match[1].upper(), match[2]) if match else None


def plan_lines(graph: Graph, mode: str, query: str) -> list[str]:
    return list(graph.execute_command(f"GRAPH.{mode}", graph.name, query))


def preview(graph: Graph, query: str, max_rows: int | None) -> Preview:
    """Runs a query, and keeps only its first rows. A read is stopped there, where that is safe."""
    query = query.rstrip().removesuffix(";")
    reply = _limited_read(graph, query, max_rows + 1) if max_rows else None
    if reply is None or not _has_columns(reply):
        reply = _run(graph, query)
    has_more_rows = max_rows is not None and _has_columns(reply) and len(reply[1]) > max_rows
    if has_more_rows:
        del reply[1][max_rows:]
    # Someone may have replaced the graph, and with it the ids that the client remembers.
    graph.schema.clear()
    return Preview(Result(falkordb.QueryResult(graph, reply)), has_more_rows)


def _has_columns(reply: list[list[object]]) -> bool:
    return len(reply) == 3


def _limited_read(graph: Graph, query: str, limit: int) -> list[list[object]] | None:
    # After a UNION, a LIMIT would cut only the last branch, before duplicates are removed.
    if re.search(r"\bUNION\b", query, re.IGNORECASE):
        return None
    try:
        return _send(graph, "GRAPH.RO_QUERY", f"{query}\nLIMIT {limit}")
    except redis.ResponseError as error:
        if re.search("timed out|cancelled|exceeded capacity", str(error)):
            raise
        # It writes, takes no LIMIT, or has a fault that is better reported for the text as typed.
        return None


def _run(graph: Graph, query: str) -> list[list[object]]:
    # Reads go as such, so that they work on a replica and for a user who may not write.
    try:
        return _send(graph, "GRAPH.RO_QUERY", query)
    except redis.ResponseError as error:
        if not re.search("only on read-only queries|on empty key", str(error)):
            raise
    return _send(graph, "GRAPH.QUERY", query)


def _send(graph: Graph, command: str, query: str) -> list[list[object]]:
    return list(graph.execute_command(command, graph.name, query, "--compact"))


def row_count(preview: Preview) -> str:
    count = len(preview.result.result_set)
    if preview.has_more_rows:
        return f"Only the first {count:,} rows are shown"
    return "1 row" if count == 1 else f"{count:,} rows"


def changes(result: Result) -> list[str]:
    """The statistics that tell of writes, and any warnings."""
    routine = ("Cached execution", "Query internal execution time")
    return [line for line in result.statistics if not line.startswith(routine)]
