"""Tables of nodes and of relationships: which column is what, and the order of a load."""

from collections.abc import Iterator, Sequence
from functools import partial

import falkordb

from ..errors import BadCell, LoadError
from .columns import LIST_SEPARATOR, Column, Role, as_list, convert, parse_column, parse_heading
from .ids import IdCells, NodeIds
from .inference import Inference, TypeChanged
from .loader import Loader, Rows, Totals, loading
from .progress import Progress, no_progress
from .table import Chunk, Table


class EntityTable:
    def __init__(self, table: Table, foreign_roles: Sequence[Role]) -> None:
        self.table = table
        self.headings = list(map(parse_heading, table.headings))
        if table.headings[:1] == [""]:
            # pandas and R write their row numbers so. Taken for ids, they would join wrong nodes.
            self.headings[0].role = Role.IGNORE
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
            try:
                if heading.key is not None:
                    properties[heading.key] = self._values(position, cells)
                elif heading.role is None:
                    convert(cells, _refuse_unnamed)
            except BadCell as fault:
                place = self._locate(chunk.first_row, position, fault.position)
                raise LoadError(f"{place}: {fault}") from None
        first_row = chunk.first_row
        return Rows(len(chunk.columns[0]), properties, lambda n: self.table.locate(first_row + n))

    def id_cells(self, chunk: Chunk, column: int) -> IdCells:
        return IdCells(chunk.columns[column], partial(self._locate, chunk.first_row, column))

    def settle_types(self) -> None:
        """Reads the whole table, so that the next load has the final type of each column."""
        untyped = [n for n, it in enumerate(self.headings) if it.key and not it.type]
        if self.table.is_text and untyped:
            for chunk in self.table.chunks():
                for position in untyped:
                    self._inferences[position].observe(chunk.columns[position])
        for inference in self._inferences:
            inference.start_again()

    def _values(self, column: int, cells: Column) -> Column:
        if type_name := self.headings[column].type:
            return parse_column(cells, type_name)
        return self._inferences[column].convert(cells) if self.table.is_text else cells

    def _locate(self, first_row: int, column: int, position: int) -> str:
        return f"{self.table.locate(first_row + position)}, column {self.table.headings[column]!r}"


def _refuse_unnamed(cell: object) -> None:
    if cell is not None:
        raise ValueError("a value is in a column without a name")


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
            labels = list(map(_with_labels, labels, as_list(chunk.columns[position])))
        nodes = loader.add_nodes(labels, rows)
        if are_ids_used or self._has_declared_ids:
            space = self.headings[self._id].id_space
            ids.add((space,) if space else self._labels, self.id_cells(chunk, self._id), nodes)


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

    def load(self, chunks: list[Chunk], loader: Loader, ids: NodeIds) -> None:
        sources, targets = (
            ids.find(space, [self.id_cells(chunk, column) for chunk in chunks])
            for column, space in self._ends
        )
        for chunk in chunks:
            rows = self.rows(chunk)
            types = [self._type] * rows.count
            for position in self.positions(Role.TYPE):
                types = [str(cell or self._type) for cell in as_list(chunk.columns[position])]
            if not self._type and "" in types:
                raise LoadError(f"{rows.locate(types.index(''))}: the relationship has no type")
            loader.add_relationships(types, sources[: rows.count], targets[: rows.count], rows)
            sources, targets = sources[rows.count :], targets[rows.count :]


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
            ids.check_unique()
            for relationship_table in relationships:
                for chunks in _runs(_chunks(relationship_table.table, progress), 2 * ids.count):
                    relationship_table.load(chunks, loader, ids)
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


def _runs(chunks: Iterator[Chunk], min_rows: int) -> Iterator[list[Chunk]]:
    run: list[Chunk] = []
    for chunk in chunks:
        run.append(chunk)
        if chunk.first_row + len(chunk.columns[0]) - run[0].first_row >= min_rows:
            yield run
            run = []
    if run:
        yield run
