"""The store that a command works on, and how a command ends."""

import re
import signal
from pathlib import Path

import click

from .. import database

DEFAULT_STORE = "semigraph-data"


def open_store(store: str, *, must_exist: bool = False) -> database.Database:
    if "://" in store:
        try:
            return database.connect(store)
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="STORE") from None
    if not Path(store).expanduser().exists():
        if re.fullmatch(r"[\w.-]*:\d+", store):
            raise click.BadParameter(f"for a server, write redis://{store}", param_hint="STORE")
        if must_exist:
            raise click.BadParameter(f"{store} does not exist", param_hint="STORE")
    return database.open(store)


def interrupt_on_termination() -> None:
    """Makes SIGTERM unwind the program as Ctrl-C does, so that it cleans up."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
