"""An export: a folder with a table for each set of labels and each type, and `graph.json`."""

import json
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import falkordb
import redis

from ..errors import Error, LoadError
from ..scratch import create_expiring, scratch_graph
from .loader import Totals, count_entities
from .progress import Progress, no_progress
from .reader import read_nodes, read_relationships
from .schema import schema_statements
from .sources import open_table
from .table import Table
from .table_writer import TableWriter
from .tables import NodeTable, RelationshipTable, load_tables

MANIFEST = "graph.json"
VERSION = 1


def export_graph(
    graph: falkordb.Graph, folder: Path, format: str, progress: Progress = no_progress
) -> Totals:
    if format not in ("csv", "parquet"):
        raise Error(f"The format must be csv or parquet, and not {format!r}.")
    if graph.client.connection.type(graph.name) != "graphdata":
        raise Error(f"There is no graph named {graph.name!r}.")
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise Error(f"{folder} is not empty.")

    # The files get their place last, so that a failed export leaves none.
    with tempfile.TemporaryDirectory(dir=folder) as work:
        with _snapshot(graph) as snapshot:
            totals = count_entities(snapshot)
            manifest = {"version": VERSION, "totals": asdict(totals)}
            for kind, count in asdict(totals).items():
                manifest[kind] = _write_tables(snapshot, kind, count, Path(work), format, progress)
            manifest["schema"] = schema_statements(snapshot)
        for file in list(Path(work).iterdir()):
            file.rename(folder / file.name)
    text = json.dumps(manifest, indent=2, ensure_ascii=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")
    return totals


@contextmanager
def _snapshot(graph: falkordb.Graph) -> Iterator[falkordb.Graph]:
    """A graph that does not change while it is read. A copy costs no time, and shares memory."""
    with scratch_graph(graph) as scratch:
        try:
            create_expiring(scratch, "GRAPH.COPY", graph.name, scratch.name)
        except redis.ResponseError:
            pass  # A replica, a full server, or a user who may only read.
        else:
            yield scratch
            return
    with graph.client.connection.pipeline(transaction=True) as watch:
        watch.watch(graph.name)
        yield graph
        try:
            watch.multi()
            watch.execute()
        except redis.WatchError:
            raise Error(
                f"{graph.name!r} changed during the export, and this server or user cannot copy "
                "it. Export from the primary, as a user who may run GRAPH.COPY."
            ) from None


def _write_tables(
    graph: falkordb.Graph, kind: str, count: int, folder: Path, format: str, progress: Progress
) -> list[dict[str, Any]]:
    """Returns the manifest's entries for `kind`, which is "nodes" or "relationships"."""
    pages = read_nodes(graph) if kind == "nodes" else read_relationships(graph)
    id_headings = [":ID(node)"] if kind == "nodes" else [":START_ID(node)", ":END_ID(node)"]
    entries: list[dict[str, Any]] = []
    with tempfile.TemporaryFile(dir=folder) as spool:
        writers: dict[tuple[str, ...], TableWriter]
        writers = defaultdict(lambda: TableWriter(id_headings, spool))
        done = 0
        for page in pages:
            groups = defaultdict(list)
            for entity in page:
                groups[entity.names].append(entity)
            for names, entities in groups.items():
                writers[names].add(entities)
            done += len(page)
            progress(kind.capitalize(), done / max(count, 1))

        for number, (names, writer) in enumerate(writers.items(), 1):
            words = re.findall(r"\w+", " ".join(names)[:40])
            file = "-".join([kind, str(number), *words]) + f".{format}"
            write = writer.write_csv if format == "csv" else writer.write_parquet
            write(folder / file)
            entries.append({"file": file, "names": names, "headings": writer.headings})
    return entries


def load_export(
    graph: falkordb.Graph, folder: Path, *, replace: bool, progress: Progress = no_progress
) -> Totals:
    path = folder / MANIFEST
    if not path.is_file():
        raise LoadError(f"{folder} is not an export: it has no {MANIFEST}.")
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["version"] != VERSION:
            raise LoadError(f"{path} is of version {manifest['version']}; this reads {VERSION}.")
        nodes = [NodeTable(_table(folder, it), tuple(it["names"])) for it in manifest["nodes"]]
        relationships = [
            RelationshipTable(_table(folder, it), it["names"][0])
            for it in manifest["relationships"]
        ]
        schema, totals = manifest["schema"], Totals(**manifest["totals"])
    except (ValueError, LookupError, TypeError) as error:
        raise LoadError(f"{path} is damaged: {error!r}") from None
    return load_tables(
        graph,
        nodes,
        relationships,
        schema=schema,
        expected=totals,
        replace=replace,
        progress=progress,
    )


def _table(folder: Path, entry: dict[str, Any]) -> Table:
    if Path(entry["file"]).name != entry["file"]:
        raise LoadError(f"{folder / MANIFEST} names a file outside its folder: {entry['file']}")
    table = open_table(folder / entry["file"], delimiter=",")
    if len(table.headings) != len(entry["headings"]):
        raise LoadError(f"{table.name} does not have the columns that {MANIFEST} lists.")
    # The file's own headings were made safe for spreadsheets.
    table.headings = entry["headings"]
    return table
