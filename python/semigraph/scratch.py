"""A key for a graph that is being imported or exported. It expires if its process is killed."""

import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import falkordb
import redis

LIFETIME_SECONDS = 60
RENEWAL_SECONDS = 5


def is_scratch_name(name: str) -> bool:
    return re.search(r":scratch:[0-9a-f]{16}$", name) is not None


@contextmanager
def scratch_graph(beside: falkordb.Graph) -> Iterator[falkordb.Graph]:
    """Names a graph that is deleted at the end. Create it with `create_expiring`."""
    # In a cluster, keys can be copied and renamed only within a slot, which the braces select.
    has_tag = re.match(r"[^{]*\{[^}]+\}", beside.name)
    prefix = beside.name if has_tag else f"{{{beside.name}}}"
    scratch = falkordb.Graph(beside.client, f"{prefix}:scratch:{secrets.token_hex(8)}")
    connection = beside.client.connection
    is_over = threading.Event()

    def renew() -> None:
        while not is_over.wait(RENEWAL_SECONDS):
            with suppress(redis.RedisError):
                connection.expire(scratch.name, LIFETIME_SECONDS)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield scratch
    finally:
        is_over.set()
        with suppress(redis.RedisError):
            connection.unlink(scratch.name)


def create_expiring(scratch: falkordb.Graph, *command: str | int) -> None:
    """Runs the command that creates `scratch`, and starts its clock in the same transaction."""
    with scratch.client.connection.pipeline(transaction=True) as transaction:
        transaction.execute_command(*command)
        transaction.expire(scratch.name, LIFETIME_SECONDS)
        transaction.execute()
