"""The clients that run in a process of their own."""

import json
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def test_redis_py_5(server, installed, run):
    python = installed(".venv/redis-py-5/bin/python")
    assert run(python, HERE / "redis_py_5.py", server.port) == "done\n"


@pytest.mark.parametrize("script", ["falkordb.js", "redis-graph.js"])
def test_node(server, installed, run, script):
    installed("tests/clients/node/node_modules")
    assert run("node", HERE / "node" / script, server.port) == "done\n"


@pytest.mark.parametrize("protocol", ["-2", "-3"])
def test_redis_cli(server, run, protocol):
    cli = ["redis-cli", "-h", "127.0.0.1", "-p", server.port, protocol]
    made = run(*cli, "GRAPH.QUERY", "g", "CREATE (:Actor {name: 'Ada', born: 1986})")
    assert "Nodes created: 1" in made.splitlines()

    text = "MATCH (a) RETURN a, a.born / 4.0 AS quarter"
    header, rows, _ = json.loads(run(*cli, "--json", "GRAPH.RO_QUERY", "g", text))
    actor = [["id", 0], ["labels", ["Actor"]], ["properties", [["name", "Ada"], ["born", 1986]]]]
    assert (header, rows) == (["a", "quarter"], [[actor, "496.5"]])

    typed = run(*cli, stdin='MULTI\nGRAPH.QUERY g "MATCH (a) RETURN a.name"\nEXEC\n')
    assert typed.splitlines()[:4] == ["OK", "QUEUED", "a.name", "Ada"]
