"""These tests run on the installed wheel: `make test-wheel`."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

import semigraph

PROGRAM = Path(sys.executable).with_name("semigraph")


@pytest.fixture(scope="session")
def shared_db(tmp_path_factory):
    with semigraph.open(tmp_path_factory.mktemp("store"), settings={"appendfsync": "no"}) as db:
        yield db


@pytest.fixture
def db(shared_db):
    """An empty server that tests share."""
    shared_db.flushdb()
    return shared_db


@pytest.fixture
def graph(db):
    return db.select_graph("g")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli():
    """Runs `semigraph` to its end, and returns its output. With `fails`, returns its error."""

    def run(*arguments, fails=False, **options):
        command = [PROGRAM, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert (done.returncode != 0) == fails, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done.stderr if fails else done.stdout

    return run


@pytest.fixture
def start():
    """Starts `semigraph`, or with `python=` a script, and ends it after the test."""
    processes = []

    def run(*arguments, python=None):
        program = [sys.executable, "-u", "-c", python] if python else [PROGRAM]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        processes.append(subprocess.Popen([*program, *map(str, arguments)], text=True, **pipes))
        return processes[-1]

    yield run
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def wait_until():
    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"still not true after {seconds} s"
            time.sleep(0.01)

    return wait
