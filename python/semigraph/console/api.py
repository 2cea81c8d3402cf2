"""The page's requests. Values leave as text, since JavaScript would round 64-bit integers."""

from typing import Any, TypeVar

from falkordb import Edge, Node

from .. import explore
from ..database import Database, Graph
from ..display import COLOURS, Picture, caption, cell_text, ends
from ..errors import Error
from .plans import plan_tree
from .schema import describe_schema

MAX_ROWS, MAX_NODES, MAX_RELATIONSHIPS = 1000, 300, 1000
MAX_TEXT_LENGTH = 2000
RELATIONSHIPS_PER_CLICK = 25

Json = dict[str, Any]
Field = TypeVar("Field")


class Api:
    def __init__(self, db: Database) -> None:
        self._db = db

    def answer(self, path: str, request: Json) -> Json:
        match path:
            case "api/graphs":
                graphs = sorted(self._db.list_graphs())
                return {"graphs": graphs, "default": explore.DEFAULT_GRAPH, "colours": COLOURS}
            case "api/demo":
                return {"graph": explore.load_demo(self._db).name}
            case "api/stop":
                self._db.disconnect()
                return {}
            case "api/vocabulary":
                return explore.vocabulary(self._graph(request))
            case "api/schema":
                return describe_schema(self._graph(request))
            case "api/query":
                return _query(self._graph(request), _field(request, "query", str))
            case "api/expand":
                node, skip = _field(request, "node", int), _field(request, "skip", int)
                return _expand(self._graph(request), node, skip)
        raise Error(f"There is no request {path}.")

    def _graph(self, request: Json) -> Graph:
        return self._db.select_graph(_field(request, "graph", str))


def _field(request: Json, name: str, expected: type[Field]) -> Field:
    value = request.get(name)
    if not isinstance(value, expected) or value == "":
        raise Error(f"The request has no {name}.")
    return value


def _query(graph: Graph, query: str) -> Json:
    if request := explore.plan_request(query):
        mode, query = request
        plan = plan_tree(explore.plan_lines(graph, mode, query))
        return {"plan": plan, "mayHaveWritten": mode == "PROFILE"}
    preview = explore.preview(graph, query, MAX_ROWS)
    result = preview.result
    summary = [explore.row_count(preview)] if result.columns else []
    picture = _picture(graph, result.result_set)
    return {
        "columns": result.columns,
        "rows": [[_cell(value) for value in row] for row in result.result_set],
        "picture": picture | {"isPartial": picture["isPartial"] or preview.has_more_rows},
        "hasMoreRows": preview.has_more_rows,
        "mayHaveWritten": bool(explore.changes(result)),
        "summary": [*summary, *explore.changes(result), f"{result.run_time_ms:.2f} ms"],
    }


def _expand(graph: Graph, node: int, skip: int) -> Json:
    around = "MATCH (n)-[r]-(other) WHERE id(n) = $node"
    parameters = {"node": node, "skip": skip, "limit": RELATIONSHIPS_PER_CLICK}
    rows = graph.ro_query(
        f"{around} RETURN other, r SKIP $skip LIMIT $limit", parameters
    ).result_set
    ((degree,),) = graph.ro_query(f"{around} RETURN count(*)", parameters).result_set
    return {"picture": _picture(graph, rows), "shown": skip + len(rows), "degree": degree}


def _picture(graph: Graph, rows: list[list[Any]]) -> Json:
    picture = Picture(rows, MAX_NODES, MAX_RELATIONSHIPS)
    if missing := [id for id, node in picture.nodes.items() if node is None]:
        found = graph.ro_query("MATCH (n) WHERE id(n) IN $ids RETURN n", {"ids": missing})
        picture.nodes.update((node.id, node) for (node,) in found.result_set)
    return {
        # An end is still missing if the query deleted it.
        "nodes": [_node(node or Node(id)) for id, node in picture.nodes.items()],
        "relationships": list(map(_relationship, picture.edges.values())),
        "isPartial": picture.is_partial,
    }


def _node(node: Node) -> Json:
    fields = {"id": node.id, "labels": node.labels or [], "caption": caption(node)}
    return fields | {"properties": _properties(node)}


def _relationship(edge: Edge) -> Json:
    source, target = ends(edge)
    fields = {"id": edge.id, "type": edge.relation, "source": source, "target": target}
    return fields | {"properties": _properties(edge)}


def _properties(entity: Node | Edge) -> list[tuple[str, str | None]]:
    return [(key, _cell(value)) for key, value in entity.properties.items()]


def _cell(value: Any) -> str | None:
    return None if value is None else cell_text(value, MAX_TEXT_LENGTH)
