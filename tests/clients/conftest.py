"""Some clients cannot share an environment with the tests. `make test` gives each its own."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def installed():
    """Turns a path below the checkout into a full one. Only CI fails if it is missing."""

    def find(path):
        if not (ROOT / path).exists():
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up(f"{path} is missing; `make test` installs it")
        return ROOT / path

    return find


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
