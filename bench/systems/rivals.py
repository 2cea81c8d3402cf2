"""Loads the community network into DuckDB, NeuG, Ladybug and ArcadeDB, and opens it there.

Each library is imported only in the process that runs it. Its database is built on first use, and
stays in the folder beside the pickled network.
"""

import importlib
import pickle
import re
import shutil
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..data import csv_files
from ..data.community import Community
from ..data.community_tables import NONE
from ..data.dataset import Columns, Edges
from ..options import ARCADEDB, DUCKDB, LADYBUG, NEUG
from .engine import Parameters
from .isolated import Execute

NETWORK_FILE = "network.pickle"
MEMORY_BYTES = 4 << 30


@dataclass(frozen=True)
class Site:
    folder: Path
    threads: int

    def database(self, name: str, build: Callable[[Community, Path], None]) -> str:
        """The path of the database, which is built unless an earlier build was finished."""
        home = self.folder / name
        if not (home / "ready").exists():
            shutil.rmtree(home, ignore_errors=True)
            home.mkdir()
            with (self.folder / NETWORK_FILE).open("rb") as file:
                build(cast(Community, pickle.load(file)), home / "database")
            for rows in home.glob("*.csv"):
                rows.unlink()
            (home / "ready").touch()
        return str(home / "database")


def open_duckdb(site: Site) -> Execute:
    duckdb = importlib.import_module("duckdb")

    def build(network: Community, path: Path) -> None:
        with duckdb.connect(path) as database:
            for table, columns in network.tables.items():
                rows = csv_files.write(path.with_name(f"{table}.csv"), columns)
                types = {k: "TEXT" if c.dtype.kind == "S" else "BIGINT" for k, c in columns.items()}
                source = f"read_csv('{rows}', header = true, columns = {types})"
                nulls = f"REPLACE (nullif(parent, {NONE}) AS parent)" if "parent" in columns else ""
                database.execute(f"CREATE TABLE {table} AS SELECT * {nulls} FROM {source}")

    settings = {"threads": site.threads, "autoinstall_known_extensions": False}
    connection = duckdb.connect(site.database(DUCKDB, build), read_only=True, config=settings)

    def execute(text: str, parameters: Parameters) -> Any:
        # DuckDB plans each execution anyway, and plans better for literals.
        inlined = re.sub(r"\$(\w+)", lambda name: repr(parameters[name[1]]), text)
        return connection.execute(inlined).fetchall()

    return execute


def _single_label_tables(network: Community) -> tuple[dict[str, Columns], list[Edges]]:
    """For systems in which a node has one label: each message is there again as a `Message`.

    A query that gives every node a label reads only one of the copies. The ends of these edges
    are ids, not row numbers.
    """
    nodes = {label.split(":")[0]: columns for label, columns in network.nodes.items()}
    nodes["Message"] = {key: network.tables["message"][key] for key in nodes["Post"]}
    edges: dict[tuple[str, str, str], list[Edges]] = {}
    for table in network.edges:
        sources = network.nodes[table.source_label]["id"][table.sources]
        targets = network.nodes[table.target_label]["id"][table.targets]
        for source in _own_labels(table.source_label, nodes):
            for target in _own_labels(table.target_label, nodes):
                part = Edges(table.type, source, target, sources, targets, table.columns)
                edges.setdefault((table.type, source, target), []).append(part)
    return nodes, [_joined(parts) for parts in edges.values()]


def _own_labels(labels: str, nodes: dict[str, Columns]) -> Iterator[str]:
    return (label for label in labels.split(":") if label in nodes)


def _joined(parts: list[Edges]) -> Edges:
    return replace(
        parts[0],
        sources=np.concatenate([part.sources for part in parts]),
        targets=np.concatenate([part.targets for part in parts]),
        columns={k: np.concatenate([part.columns[k] for part in parts]) for k in parts[0].columns},
    )


def _copy_tables(network: Community, execute: Callable[[str], object], folder: Path) -> None:
    """NeuG and Ladybug share these statements."""

    def declared(columns: Columns) -> list[str]:
        return [f"{k} {'STRING' if c.dtype.kind == 'S' else 'INT64'}" for k, c in columns.items()]

    nodes, edges = _single_label_tables(network)
    for label, columns in nodes.items():
        execute(f"CREATE NODE TABLE {label}({', '.join(declared(columns))}, PRIMARY KEY(id))")
        rows = csv_files.write(folder / f"{label}.csv", columns)
        execute(f"COPY {label} FROM '{rows}' (header=true, delim=',')")
    for kind in dict.fromkeys(table.type for table in edges):
        tables = [table for table in edges if table.type == kind]
        ends = [f"FROM {table.source_label} TO {table.target_label}" for table in tables]
        execute(f"CREATE REL TABLE {kind}({', '.join(ends + declared(tables[0].columns))})")
        for table in tables:
            source, target = table.source_label, table.target_label
            columns = {"source": table.sources, "target": table.targets, **table.columns}
            rows = csv_files.write(folder / f"{source}-{kind}-{target}.csv", columns)
            pair = f"from='{source}', to='{target}'"
            execute(f"COPY {kind} FROM '{rows}' ({pair}, header=true, delim=',')")


def _used(text: str, parameters: Parameters) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if f"${name}" in text}


def open_ladybug(site: Site) -> Execute:
    ladybug = importlib.import_module("ladybug")
    settings = {"buffer_pool_size": MEMORY_BYTES, "max_num_threads": site.threads}

    def build(network: Community, path: Path) -> None:
        with ladybug.Database(path, **settings) as database, ladybug.Connection(database) as loader:
            _copy_tables(network, loader.execute, path.parent)

    database = ladybug.Database(site.database(LADYBUG, build), read_only=True, **settings)
    connection = ladybug.Connection(database, num_threads=site.threads)
    return lambda text, parameters: connection.execute(text, _used(text, parameters)).get_all()


def open_neug(site: Site) -> Execute:
    neug = importlib.import_module("neug")

    def build(network: Community, path: Path) -> None:
        database = neug.Database(str(path))
        _copy_tables(network, database.connect().execute, path.parent)
        database.close()

    database = neug.Database(site.database(NEUG, build), mode="r", max_thread_num=site.threads)
    connection = database.connect()

    # The connection does not keep its database open, so the function must.
    def execute(text: str, parameters: Parameters, _database: object = database) -> Any:
        return connection.execute(text, "read", _used(text, parameters) or None)

    return execute


def open_arcadedb(site: Site) -> Execute:
    """Without properties, and with the analytical view that holds the graph in sparse rows."""
    arcadedb = importlib.import_module("arcadedb_embedded")

    def wait_for_view(database: Any) -> None:
        views = "SELECT FROM schema:graphAnalyticalViews"
        while database.query("sql", views).to_list()[0]["status"] == "BUILDING":
            time.sleep(0.1)

    def build(network: Community, path: Path) -> None:
        with arcadedb.create_database(str(path)) as database:
            for labels in network.nodes:
                *subtypes, parent = labels.split(":")
                database.command("sql", f"CREATE VERTEX TYPE {parent} IF NOT EXISTS")
                for subtype in subtypes:
                    database.command("sql", f"CREATE VERTEX TYPE {subtype} EXTENDS {parent}")
            for edges in network.edges:
                database.command("sql", f"CREATE EDGE TYPE {edges.type} IF NOT EXISTS")
            with database.graph_batch(use_wal=False, batch_size=1_000_000) as batch:
                records = {}
                for labels in network.nodes:
                    created = batch.create_vertices(labels.split(":")[0], network.count(labels))
                    records[labels] = np.array(created, object)
                for edges in network.edges:
                    sources = records[edges.source_label][edges.sources].tolist()
                    targets = records[edges.target_label][edges.targets].tolist()
                    batch.new_edges(sources, edges.type, targets)
            database.command("sql", "CREATE GRAPH ANALYTICAL VIEW topology")
            wait_for_view(database)

    database = arcadedb.open_database(site.database(ARCADEDB, build))
    wait_for_view(database)
    return lambda text, _: [
        list(row.values()) for row in database.query("opencypher", text).to_list()
    ]


OPENERS = {DUCKDB: open_duckdb, NEUG: open_neug, LADYBUG: open_ladybug, ARCADEDB: open_arcadedb}
