"""The `semigraph` command."""

import sys

import click
from redis.exceptions import RedisClusterException, RedisError

from ..display import printable
from ..errors import Error
from .console import console
from .serve import serve
from .shell import shell
from .transfer import export, import_

EXPECTED_ERRORS = (Error, RedisError, RedisClusterException, OSError, ModuleNotFoundError)


@click.group(
    commands=[serve, shell, console, import_, export],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="semigraph")
def semigraph() -> None:
    """A graph database that runs Cypher as linear algebra.

    A STORE is a folder, whose private server runs while anyone uses it, or the redis://, rediss://
    or unix:// URL of a running server.
    """


def main() -> None:
    try:
        semigraph(prog_name="semigraph")
    except EXPECTED_ERRORS as error:
        sys.exit(f"Error: {printable(str(error))}")
