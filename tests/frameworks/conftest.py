"""The frameworks run with a small deterministic embedder and no language model."""

import os

import pytest
from support.bolt import bolt_args, bolt_port

# Before any of them is imported: nothing may leave this machine.
os.environ["GRAPHITI_TELEMETRY_ENABLED"] = "false"
os.environ["LANGSMITH_TRACING"] = os.environ["LANGCHAIN_TRACING_V2"] = "false"


@pytest.fixture
def address(server):
    return {"host": "127.0.0.1", "port": server.port}


@pytest.fixture
def bolt_server(start_server):
    """A server for this test alone, and the address of its Bolt port."""
    server = start_server(module_args=bolt_args())
    return server, f"bolt://127.0.0.1:{bolt_port(server)}"
