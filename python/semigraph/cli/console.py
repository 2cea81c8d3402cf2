from contextlib import suppress

import click

from .target import DEFAULT_STORE, interrupt_on_termination, open_store


@click.command()
@click.argument("store", default=DEFAULT_STORE)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="[default: any free port]")
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def console(store: str, port: int, no_browser: bool) -> None:
    """Explore STORE in a browser: queries, pictures, the schema and plans."""
    # Imported here, so that the other commands start sooner.
    import threading
    import webbrowser

    from ..console import ConsoleServer

    interrupt_on_termination()
    with open_store(store) as db, ConsoleServer(db, port) as server, suppress(KeyboardInterrupt):
        click.echo(f"The console is at {server.url}\nCtrl-C stops it.")
        if not no_browser:
            # A browser that runs in the terminal would not return until it had its page.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()
