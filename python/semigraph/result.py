"""The client's result, with conversions to frames and to NetworkX."""

from typing import TYPE_CHECKING, Any

from dateutil.relativedelta import relativedelta
from falkordb import Edge, Node, Path, QueryResult

from . import display, notebook
from .errors import needing_extra

if TYPE_CHECKING:
    import networkx
    import pandas
    import polars


class Result(QueryResult):
    def __init__(self, result: QueryResult) -> None:
        """Takes over a result of the plain client, which is already parsed."""
        vars(self).update(vars(result))

    @property
    def columns(self) -> list[str]:
        return [name for _, name in self.header]

    @property
    def statistics(self) -> list[str]:
        """The server's own lines, such as "Nodes created: 2"."""
        return list(self._raw_stats)

    def to_pandas(self) -> "pandas.DataFrame":
        """Nodes, relationships and paths become dicts."""
        with needing_extra("pandas"):
            import pandas

        series = {}
        for position, name in enumerate(self.columns):
            values = [_plain(row[position]) for row in self.result_set]
            # Left to itself, pandas makes floats of integers with gaps, and rounds large ones.
            has_gaps = set(map(type, values)) == {int, type(None)}
            series[name] = pandas.Series(values, dtype="Int64" if has_gaps else None)
        return pandas.DataFrame(series)

    def to_polars(self) -> "polars.DataFrame":
        """Nodes, relationships and paths become structs. A column of mixed types is widened."""
        with needing_extra("polars"):
            import polars

        rows = _plain(self.result_set)
        return polars.DataFrame(rows, self.columns, orient="row", infer_schema_length=None)

    def to_networkx(self) -> "networkx.MultiDiGraph[int]":
        """The nodes and relationships anywhere in the result, keyed by their ids.

        Their attributes are their properties, and `_labels` or `_type`.
        """
        with needing_extra("networkx"):
            import networkx

        graph: networkx.MultiDiGraph[Any] = networkx.MultiDiGraph()
        for entity in display.entities(self.result_set):
            if isinstance(entity, Node):
                attributes = entity.properties | {"_labels": entity.labels or []}
                graph.add_nodes_from([(entity.id, attributes)])
            else:
                attributes = entity.properties | {"_type": entity.relation}
                graph.add_edges_from([(*display.ends(entity), entity.id, attributes)])
        return graph

    def __repr__(self) -> str:
        return f"<Result with {len(self.result_set)} rows of {self.columns}>"

    def _repr_html_(self) -> str:
        return notebook.html(self.columns, self.result_set, self.statistics)


def _plain(value: Any) -> Any:
    match value:
        case Node():
            labels = value.labels or []
            return {"id": value.id, "labels": labels, "properties": _plain(value.properties)}
        case Edge():
            source, target = display.ends(value)
            fields = {"id": value.id, "type": value.relation, "source": source, "target": target}
            return fields | {"properties": _plain(value.properties)}
        case Path():
            return {"nodes": _plain(value.nodes()), "relationships": _plain(value.edges())}
        case list():
            return [_plain(item) for item in value]
        case dict():
            return {key: _plain(item) for key, item in value.items()}
        case relativedelta():
            # No type of a frame can hold months.
            return display.value_text(value)
    return value
