"""Fixtures for tests against a real server.

REDIS_SERVER names the server to run (default: redis-server), and SEMIGRAPH_MODULE the library
(default: target/debug/libsemigraph.so).
"""

from contextlib import ExitStack

import pytest
from support import Graph, Server


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server"))
    yield server
    server.kill()


@pytest.fixture
def server(shared_server):
    """An empty server that tests share. GRAPH.CONFIG changes are undone; for more, start one."""
    if not shared_server.is_running():
        (shared_server.directory / "dump.rdb").unlink(missing_ok=True)
        shared_server.start()
    shared_server.redis = shared_server.connect()
    settings = shared_server.redis("GRAPH.CONFIG", "GET", "*")
    yield shared_server
    shared_server.close_connections()
    if not shared_server.is_running():
        shared_server.kill()  # Fails the test, showing the crash report.
    redis = shared_server.connect()
    if redis("GRAPH.CONFIG", "GET", "*") == settings:
        redis("FLUSHALL")
    else:
        shared_server.kill()


@pytest.fixture
def redis(server):
    """A connection: `redis("PING")`."""
    return server.redis


@pytest.fixture
def graph(redis):
    """The graph at key "g", which does not exist yet."""
    return Graph(redis)


@pytest.fixture
def start_server(tmp_path_factory):
    """Starts a server for this test alone. Takes Server's arguments, with `directory` optional."""
    with ExitStack() as cleanup:

        def start(*options, directory=None, **settings):
            server = Server(directory or tmp_path_factory.mktemp("server"), *options, **settings)
            cleanup.callback(server.kill)
            server.start()
            return server

        yield start
