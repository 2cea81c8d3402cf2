"""The test suites that Neo4j's frameworks ship, each against a server of its own.

They need different versions of the driver, so each runs in an environment beside this one.
`suites/NAME.txt` names the tests that are left out, and every other test must pass.
"""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from support.bolt import bolt_port

ENVIRONMENTS = Path(sys.prefix).parent
PLUGIN = Path(__file__).parent / "suites"


@dataclass
class Suite:
    name: str
    environment: str
    source: str
    """A glob, within the environment, of the folder that holds all the package's tests."""
    arguments: list[str]
    password: str = "password"
    edits: dict[str, str] = field(default_factory=dict)
    """Replacements in the text of its tests."""


def neomodel(folder):
    # Its set-up makes a user for tests that only run on Neo4j's enterprise edition.
    user = "CREATE OR REPLACE USER troygreene SET PASSWORD 'foobarbaz' CHANGE NOT REQUIRED"
    tests = "lib/*/site-packages/test"
    arguments = ["--resetdb", f"test/{folder}"]
    return Suite("neomodel", "neomodel", tests, arguments, "foobarbaz", {user: "RETURN 1"})


SUITES = {
    "neomodel": neomodel("sync_"),
    "neomodel-async": neomodel("async_"),
    "langchain-neo4j": Suite(
        "langchain-neo4j",
        "neo4j-graphrag",
        "sources/langchain_neo4j-*/tests",
        ["-o", "asyncio_mode=auto", "tests/integration_tests"],
    ),
    "neo4j-graphrag": Suite(
        "neo4j-graphrag", "neo4j-graphrag", "sources/neo4j_graphrag-*/tests", ["tests/e2e"]
    ),
}
QUICK = ["neomodel"]


def copy_tests(suite, folder, url):
    [source] = (ENVIRONMENTS / suite.environment).glob(suite.source)
    shutil.copytree(source, folder / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    edits = suite.edits | {f"bolt://neo4j:{suite.password}@localhost:7687": url}
    for path in folder.rglob("*.py"):
        text = path.read_text()
        for old, new in edits.items():
            text = text.replace(old, new)
        path.write_text(text)


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("name", SUITES if os.environ.get("SUITES") == "all" else QUICK)
def test_suite(name, bolt_server, tmp_path, capsys):
    suite = SUITES[name]
    server, url = bolt_server
    port = bolt_port(server)
    server.redis("CONFIG", "SET", "requirepass", suite.password)
    url_with_password = f"bolt://neo4j:{suite.password}@127.0.0.1:{port}"
    copy_tests(suite, tmp_path, url_with_password)
    programs = ENVIRONMENTS / suite.environment / "bin"
    variables = {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(PLUGIN),
        "SUITE_PORT": str(port),
        "SUITE_LEFT_OUT": str(PLUGIN / f"{suite.name}.txt"),
        "NEO4J_URI": url,
        "NEO4J_BOLT_URL": url_with_password,
    }
    command = [programs / "python", "-m", "pytest", "-p", "confine", "-q", "--tb=native"]
    run = subprocess.run(
        [*command, "--timeout=120", "--disable-warnings", "-rfEs", *suite.arguments],
        cwd=tmp_path,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    (tmp_path / "output.txt").write_text(run.stdout)
    with capsys.disabled():
        print(f"\n{name}: {run.stdout.splitlines()[-1]}")
    if run.returncode != 0:
        pytest.fail(run.stdout[-20_000:], pytrace=False)
