import socket
import sys
import time
from contextlib import suppress
from dataclasses import replace

import click

from ..errors import StoreError
from ..store import Lease, Options
from .target import DEFAULT_STORE, interrupt_on_termination

BOLT_PORT = 7687
PORT = click.IntRange(1, 65535)


@click.command()
@click.argument("folder", default=DEFAULT_STORE)
@click.option("--port", type=PORT, default=6379, show_default=True, help="For Redis's clients.")
@click.option(
    "--bolt-port",
    type=click.IntRange(0, 65535),
    help=f"For Neo4j's drivers; 0 for none.  [default: {BOLT_PORT}, if it is free]",
)
@click.option("--bind", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--password", envvar="SEMIGRAPH_PASSWORD", show_envvar=True, help="For both ports.")
@click.option(
    "--set",
    "settings",
    type=(str, str),
    multiple=True,
    metavar="NAME VALUE",
    help="A setting of the module, as TIMEOUT_DEFAULT, or of the server, as maxmemory.",
)
def serve(
    folder: str,
    port: int,
    bolt_port: int | None,
    bind: str,
    password: str | None,
    settings: list[tuple[str, str]],
) -> None:
    """Run a server on FOLDER until Ctrl-C."""
    if "://" in folder:
        raise click.BadParameter("a server needs a folder, and not a URL", param_hint="FOLDER")
    if bolt_port is None and port != BOLT_PORT and _is_free(bind, BOLT_PORT):
        bolt_port = BOLT_PORT
    interrupt_on_termination()
    lease = Lease(folder, Options(bind, port, bolt_port or None, password or None, dict(settings)))
    try:
        with suppress(KeyboardInterrupt):
            _follow_log(lease)
            raise StoreError("The server has stopped.")
    finally:
        lease.release()
    if lease.is_running():
        click.echo(f"Others are using {lease.folder}. Its server stops when they leave.")


def _follow_log(lease: Lease) -> None:
    address = lease.address
    with lease.log.open(errors="replace") as log:
        click.echo(log.read(), nl=False)
        bolt = f" and {address.bolt_url}" if address.bolt_url else ""
        click.echo(f"Serving {lease.folder} at {replace(address, password=None).url}{bolt}")
        is_running = True
        while is_running:
            time.sleep(0.1)
            is_running = lease.is_running()
            sys.stdout.write(log.read())
            sys.stdout.flush()


def _is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port), family=socket.getaddrinfo(host, port)[0][0]).close()
    except OSError:
        return False
    return True
