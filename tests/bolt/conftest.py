"""In this folder every server has its Bolt port open."""

from contextlib import ExitStack, closing

import pytest
from support import Server
from support.bolt import Bolt, bolt_args, bolt_port


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    arguments = [*bolt_args(), "BOLT_ORIGINS", "https://tools.example,http://localhost:7474"]
    server = Server(tmp_path_factory.mktemp("server"), module_args=arguments)
    yield server
    server.kill()


@pytest.fixture
def start_bolt(start_server):
    return lambda *options, settings=(): start_server(
        *options, module_args=[*bolt_args(), *settings]
    )


@pytest.fixture
def dial():
    """Opens a connection that has yet to log on."""
    with ExitStack() as cleanup:
        yield lambda server, *version: cleanup.enter_context(
            closing(Bolt(bolt_port(server), *version))
        )


@pytest.fixture
def bolt(server, dial):
    return dial(server).log_on()
