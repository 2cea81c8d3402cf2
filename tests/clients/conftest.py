"""Some clients cannot share an environment with the tests. `make test` gives each its own."""

import subprocess
from pathlib import Path

import pytest
from support.inputs import required

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def installed():
    """Turns a path below the checkout into a full one."""
    return lambda path: required(ROOT / path, "`make test` installs it")


@pytest.fixture
def run():
    """Runs a program, which must succeed, and gives its output."""

    def output(*command, stdin=None):
        result = subprocess.run(
            list(map(str, command)), input=stdin, capture_output=True, text=True, timeout=120
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    return output
