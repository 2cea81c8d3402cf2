"""Tables of nodes and of relationships: which column is what, and the order of a load."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import falkordb

from ..errors import BadCell, LoadError
from .columns import LIST_SEPARATOR, Column, Role, parse_column, parse_heading
from .ids import NodeIds
from .inference import Inference, TypeChanged
from .loader import Loader, Rows, Totals, loading
from .progress import Progress, no_progress
from .table import Chunk, Table


class EntityTable:
    def __init__(self, table: Table, foreign_roles: Sequence[Role]) -> None:
        self.table = table
        self.headings = list(map(parse_heading, table.headings))
        keys = [heading.key for heading in self.headings if heading.key is not None]
        if len(set(keys)) < len(keys):
            repeated = next(key for key in keys if keys.count(key) > 1)
            raise LoadError(f"{table.name}: two columns are named {repeated!r}.")
        for role in foreign_roles:
            if self.positions(role):
                raise LoadError(f"{table.name}: a :{role.value} column does not belong here.")
        self._inferences = [Inference() for _ in self.headings]

    def positions(self, role: Role) -> list[int]:
        return [n for n, heading in enumerate(self.headings) if heading.role is role]

    def claim(self, role: Role) -> int:
        """The column with this role. If no heading names it, that is the first without a role."""
        named = self.positions(role)
        if len(named) > 1:
            raise LoadError(f"{self.table.name}: there are {len(named)} :{role.value} columns.")
        for position in named or [n for n, it in enumerate(self.headings) if it.role is None]:
            self.headings[position].role = role
            return position
        raise LoadError(f"{self.table.name}: there is no column for :{role.value}.")

    def rows(self, chunk: Chunk) -> Rows:
        properties = {}
        for position, heading in enumerate(self.headings):
            cells = chunk.columns[position]
            with self.blaming(chunk, position):
                if heading.key is None:
                    if heading.role is None and any(cells):
                        filled = next(n for n, cell in enumerate(cells) if cell)
                        raise BadCell(filled, "a value is in a column without a name")
                elif heading.type:
                    properties[heading.key] = parse_column(cells, heading.type)
                elif self.table.is_text:
                    properties[heading.key] = self._inferences[position].convert(cells)
                else:
                    properties[heading.key] = cells
        return Rows(len(chunk.columns[0]), properties, partial(self._locate, chunk.first_row))

    def settle_types(self) -> None:
        """Reads the whole table, so that the next load has the final type of each column."""
        untyped = [n for n, it in enumerate(self.headings) if it.key and not it.type]
        if self.table.is_text and untyped:
            for chunk in self.table.chunks():
                for position in untyped:
                    self._inferences[position].observe(chunk.columns[position])
        for inference in self._inferences:
            inference.start_again()

    @contextmanager
    def blaming(self, chunk: Chunk, column: int) -> Iterator[None]:
        try:
            yield
        except BadCell as fault:
            place = self._locate(chunk.first_row, fault.position)
            raise LoadError(f"{place}, column {self.table.headings[column]!r}: {fault}") from None

    def _locate(self, first_row: int, position: int) -> str:
        return self.table.locate(first_row + position)


class NodeTable(EntityTable):
    def __init__(self, table: Table, labels: tuple[str, ...]) -> None:
        super().__init__(table, [Role.START_ID, Role.END_ID, Role.TYPE])
        self._labels = labels
        self._has_declared_ids = bool(self.positions(Role.ID))
        self._id = self.claim(Role.ID)

    def load(self, chunk: Chunk, loader: Loader, ids: NodeIds, are_ids_used: bool) -> None:
        rows = self.rows(chunk)
        labels = [self._labels] * rows.count
        for position in self.positions(Role.LABEL):
            labels = list(map(_with_labels, labels, chunk.columns[position]))
        nodes = loader.add_nodes(labels, rows)
        if are_ids_used or self._has_declared_ids:
            space = self.headings[self._id].id_space
            with self.blaming(chunk, self._id):
                ids.add((space,) if space else self._labels, chunk.columns[self._id], nodes)


def _with_labels(labels: tuple[str, ...], cell: object) -> tuple[str, ...]:
    more = cell if isinstance(cell, list) else str(cell or "").split(LIST_SEPARATOR)
    return (*labels, *map(str, filter(None, more)))


class RelationshipTable(EntityTable):
    def __init__(
        self, table: Table, type_name: str, source: str | None = None, target: str | None = None
    ) -> None:
        super().__init__(table, [Role.ID, Role.LABEL])
        self._type = type_name
        self._ends = []
        for role, space in (Role.START_ID, source), (Role.END_ID, target):
            position = self.claim(role)
            self.headings[position].key = None
            self._ends.append((position, self.headings[position].id_space or space))

    def load(self, chunk: Chunk, loader: Loader, ids: NodeIds) -> None:
        ends = []
        for position, space in self._ends:
            with self.blaming(chunk, position):
                ends.append(ids.find(space, chunk.columns[position]))
        rows = self.rows(chunk)
        types: Column = [self._type] * rows.count
        for position in self.positions(Role.TYPE):
            types = [str(cell or self._type) for cell in chunk.columns[position]]
        if not all(types):
            raise LoadError(f"{rows.locate(types.index(''))}: the relationship has no type")
        loader.add_relationships(types, ends[0], ends[1], rows)


def load_tables(
    graph: falkordb.Graph,
    nodes: Sequence[NodeTable],
    relationships: Sequence[RelationshipTable],
    *,
    schema: Sequence[str] = (),
    expected: Totals | None = None,
    replace: bool = False,
    progress: Progress = no_progress,
) -> Totals:
    """Creates `graph`, wholly or not at all. `schema` has statements to run on it at the end."""

    def attempt() -> Totals:
        ids = NodeIds()
        with loading(graph, replace) as loader:
            for node_table in nodes:
                for chunk in _chunks(node_table.table, progress):
                    node_table.load(chunk, loader, ids, are_ids_used=bool(relationships))
            for relationship_table in relationships:
                for chunk in _chunks(relationship_table.table, progress):
                    relationship_table.load(chunk, loader, ids)
            if expected not in (None, loader.totals):
                raise LoadError(f"The files should hold {expected}, but hold {loader.totals}.")
            loader.run_schema(schema, progress)
        return loader.totals

    # A column's first cells nearly always show its type, so most loads read their files only once.
    try:
        return attempt()
    except TypeChanged:
        for table in [*nodes, *relationships]:
            table.settle_types()
    try:
        return attempt()
    except TypeChanged:
        raise LoadError("A file changed while it was being read.") from None


def _chunks(table: Table, progress: Progress) -> Iterator[Chunk]:
    for chunk in table.chunks():
        yield chunk
        progress(table.name, chunk.fraction_read)
    progress(table.name, 1)
