import sys

import click

from .target import DEFAULT_STORE, open_store


@click.command()
@click.argument("store", default=DEFAULT_STORE)
@click.argument("graph", required=False)
@click.option("--command", "-c", "script", help="Run these statements, and exit.")
def shell(store: str, graph: str | None, script: str | None) -> None:
    """Query GRAPH at a prompt, or run the statements on standard input."""
    # Imported here, so that the other commands start sooner.
    from ..shell import Session, interact

    with open_store(store) as db:
        session = Session(db, graph)
        if script is None and sys.stdin.isatty():
            interact(session)
        elif not session.run(sys.stdin.read() if script is None else script):
            sys.exit(1)
