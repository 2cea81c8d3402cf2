"""The examples of docs/tutorial.md run in order, and print what the page says."""

import doctest
import os
import re
import subprocess
from pathlib import Path

from conftest import PROGRAM
from semigraph.store import free_port

HERE = Path(__file__).parent
ROOT = HERE.parents[1]

# A block of code, and the block of text right after it, if there is one.
EXAMPLE = re.compile(r"^```(sh|python|js)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
INTERPRETERS = {"sh": ["bash", "-e"], "js": ["node", "--input-type=module"]}


def test_the_tutorial(start, capsys, monkeypatch):
    port = free_port()
    bolt_port = free_port(besides=port)
    page = (ROOT / "docs/tutorial.md").read_text()
    examples = EXAMPLE.findall(page.replace("6379", str(port)).replace("7687", str(bolt_port)))
    assert {language for language, _, _ in examples} == {"sh", "python", "js"}
    monkeypatch.setenv("PATH", str(PROGRAM.parent), prepend=os.pathsep)
    Path("node_modules").symlink_to(HERE / "node_modules")

    variables = {}
    for language, code, expected in examples:
        if code.startswith("semigraph serve"):
            server = start(*code.split()[1:], "--port", port, "--bolt-port", bolt_port)
            assert any(line.startswith("Serving") for line in server.stdout)
            continue
        if language == "python":
            exec(code, variables)
            printed = capsys.readouterr().out
        else:
            printed = subprocess.check_output(INTERPRETERS[language], input=code, text=True)
        is_right = doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS)
        assert is_right or not expected, f"{code}\nprinted:\n{printed}"
