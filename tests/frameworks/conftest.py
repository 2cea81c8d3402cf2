"""The frameworks run with a small deterministic embedder and no language model."""

import os

import pytest

# Before any of them is imported: nothing may leave this machine.
os.environ["GRAPHITI_TELEMETRY_ENABLED"] = "false"
os.environ["LANGSMITH_TRACING"] = os.environ["LANGCHAIN_TRACING_V2"] = "false"


@pytest.fixture
def address(server):
    return {"host": "127.0.0.1", "port": server.port}
