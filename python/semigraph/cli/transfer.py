import gc
import io
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from ..display import printable
from .target import interrupt_on_termination, open_store


@click.command("import")
@click.argument("store")
@click.argument("graph")
@click.argument("source", required=False)
@click.option(
    "--nodes",
    "-n",
    multiple=True,
    metavar="[LABEL=]FILE",
    help="Nodes, whose id is the first column. The label defaults to the file's name.",
)
@click.option(
    "--relationships",
    "-r",
    multiple=True,
    metavar="[TYPE=]FILE",
    help="Relationships, whose first two columns are the ids of their ends. "
    "Where labels share ids, write Person:ACTED_IN:Film=FILE.",
)
@click.option("--delimiter", help="Of CSV files.  [default: what the header shows]")
@click.option("--encoding", help="Of CSV files.  [default: UTF-8, or UTF-16 with its mark]")
@click.option("--user", default="neo4j", show_default=True, help="Of the Bolt source.")
@click.option("--password", envvar="NEO4J_PASSWORD", show_envvar=True, help="Of the Bolt source.")
@click.option("--database", help="Of the Bolt source.  [default: its default]")
@click.option(
    "--no-schema", is_flag=True, help="Leave out the Bolt source's indexes and constraints."
)
@click.option("--replace", is_flag=True, help="Replace GRAPH if it exists, once the load is whole.")
def import_(
    store: str,
    graph: str,
    source: str | None,
    nodes: list[str],
    relationships: list[str],
    delimiter: str | None,
    encoding: str | None,
    user: str,
    password: str | None,
    database: str | None,
    no_schema: bool,
    replace: bool,
) -> None:
    """Create GRAPH from CSV and Parquet files, or from a SOURCE.

    A SOURCE is a folder that `semigraph export` wrote, or the bolt:// or neo4j:// URL of a live
    database. An import that fails changes nothing.
    """
    started = time.monotonic()
    _keep_out_pandas()
    # Imported here, so that the other commands start sooner.
    from .. import transfer

    if bool(source) == bool(nodes) or (relationships and not nodes):
        raise click.UsageError("Give either a SOURCE, or --nodes with any --relationships.")
    if source and (delimiter or encoding):
        raise click.UsageError("--delimiter and --encoding are for --nodes and --relationships.")
    if (database or no_schema) and "://" not in (source or ""):
        raise click.UsageError("--database and --no-schema are for a Bolt SOURCE.")
    dialect = _delimiter(delimiter), _encoding(encoding)
    node_tables = [
        transfer.node_table(name, transfer.open_table(path, *dialect))
        for name, path in map(_named_file, nodes)
    ]
    relationship_tables = [
        transfer.relationship_table(name, transfer.open_table(path, *dialect))
        for name, path in map(_named_file, relationships)
    ]

    with open_store(store) as db, _working() as progress:
        target = db.select_graph(graph)
        if source is None:
            totals = transfer.load_tables(
                target, node_tables, relationship_tables, replace=replace, progress=progress
            )
        elif "://" in source:
            totals = transfer.copy_neo4j(
                target,
                source,
                (user, password or ""),
                database,
                with_schema=not no_schema,
                replace=replace,
                progress=progress,
            )
        else:
            totals = transfer.load_export(target, Path(source), replace=replace, progress=progress)
    click.echo(f"Imported {totals} into {graph} in {time.monotonic() - started:.1f} s.")


@click.command()
@click.argument("store")
@click.argument("graph")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--format", type=click.Choice(["csv", "parquet"]), default="csv", show_default=True)
def export(store: str, graph: str, folder: Path, format: str) -> None:
    """Write GRAPH into a new or empty FOLDER, which `semigraph import` reads back whole."""
    _keep_out_pandas()
    from .. import transfer

    with open_store(store, must_exist=True) as db, _working() as progress:
        totals = transfer.export_graph(db.select_graph(graph), folder, format, progress)
    click.echo(f"Exported {totals} to {folder}.")


def _keep_out_pandas() -> None:
    """Arrow imports these if it can. They are not needed, and take longer than most loads do."""
    for name in ["numpy", "pandas"]:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def _named_file(argument: str) -> tuple[str, Path]:
    name, equals, file = argument.partition("=")
    if equals and not Path(argument).exists():
        return name, Path(file).expanduser()
    return Path(argument).name.partition(".")[0], Path(argument)


def _delimiter(text: str | None) -> str | None:
    delimiter = "\t" if text in ("tab", r"\t") else text
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise click.BadParameter("must be one character, or 'tab'", param_hint="--delimiter")
    return delimiter


def _encoding(name: str | None) -> str | None:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except LookupError as error:
        raise click.BadParameter(str(error), param_hint="--encoding") from None
    return name


@contextmanager
def _working() -> Iterator[Callable[[str, float], None]]:
    """Sets the process up for a long transfer, with progress bars if there is a terminal."""
    interrupt_on_termination()
    # Rows are many short-lived lists without cycles, which the collector would scan for nothing.
    gc.set_threshold(200_000)
    if not sys.stderr.isatty():
        yield lambda task, fraction: None
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TaskID

    with Progress(console=Console(stderr=True), refresh_per_second=4) as bars:
        tasks: dict[str, TaskID] = {}

        def report(task: str, fraction: float) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(escape(printable(task)), total=1)
            bars.update(tasks[task], completed=fraction)

        yield report
