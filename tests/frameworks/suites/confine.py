"""A pytest plug-in for a suite that others wrote.

It keeps the suite to the one server that was started for it, since these suites wipe whatever
answers on Neo4j's usual port, and it skips the tests that are listed as left out.
"""

import os
import socket
import sys
from fnmatch import fnmatch
from pathlib import Path

import pytest

SERVER = ("127.0.0.1", int(os.environ["SUITE_PORT"]))
USUAL_PORT = 7687
look_up = socket.getaddrinfo


def resolve(host, port, *arguments, **options):
    if host not in ("localhost", SERVER[0]) or int(port or 0) not in (USUAL_PORT, SERVER[1]):
        raise socket.gaierror(socket.EAI_NONAME, f"{host}:{port} is not the test's server")
    return look_up(*SERVER, *arguments, **options)


def refuse_other_addresses(event, arguments):
    if event == "socket.connect" and arguments[1] != SERVER:
        raise ConnectionRefusedError(f"{arguments[1]} is not the test's server")


socket.getaddrinfo = resolve
sys.addaudithook(refuse_other_addresses)


def read_left_out():
    """Each pattern of test ids with its reason, which is the comment above it."""
    reasons, reason = {}, None
    for line in Path(os.environ["SUITE_LEFT_OUT"]).read_text().splitlines():
        if line.startswith("#"):
            reason = line.lstrip("# ")
        elif line:
            reasons[line] = reason
    return reasons


LEFT_OUT = read_left_out()


def pytest_ignore_collect(collection_path):
    """A pattern that ends in a slash is a folder whose tests cannot even be imported."""
    return True if f"{collection_path.name}/" in LEFT_OUT else None


def pytest_collection_modifyitems(items):
    for item in items:
        for pattern, reason in LEFT_OUT.items():
            if fnmatch(item.nodeid, f"*/{pattern}"):
                item.add_marker(pytest.mark.skip(reason=reason))
