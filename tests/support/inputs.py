"""What tests need from outside the repository."""

import os
from pathlib import Path
from shutil import which

import pytest

PEERS = Path(os.environ.get("SEMIGRAPH_PEERS", Path.home() / ".cache/semigraph-peers"))


def required(path: Path, remedy: str) -> Path:
    """Skips the test if the file is missing, or in CI fails it."""
    if not path.exists():
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"{path} is missing; {remedy}")
    return path


def peer(name: str) -> Path:
    return required(PEERS / name, "scripts/install-peers installs it")


def program(name: str, package: str) -> Path:
    return required(Path(which(name) or f"/usr/bin/{name}"), f"it is in the package {package}")
