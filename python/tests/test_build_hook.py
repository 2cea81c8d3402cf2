"""A build from source, with a stand-in for cargo: these tests never compile Rust."""

import json
import os
import runpy
from pathlib import Path

HOOK = runpy.run_path(Path(__file__).parents[1] / "build_hook.py")


def test_the_library_is_taken_from_where_cargo_says_it_is(tmp_path, monkeypatch):
    library = tmp_path / "elsewhere" / HOOK["LIBRARY"]
    messages = [
        {"reason": "compiler-artifact", "filenames": ["/deps/libserde_derive.so"]},
        {"reason": "compiler-artifact", "filenames": ["/libsemigraph.rlib", str(library)]},
        {"reason": "build-finished", "success": True},
    ]
    cargo = tmp_path / "cargo"
    cargo.write_text("\n".join(["#!/bin/sh", "cat <<END", *map(json.dumps, messages), "END\n"]))
    cargo.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    assert HOOK["build_module"](tmp_path) == library


def test_the_wheel_asks_for_the_newest_glibc_that_the_module_uses(tmp_path):
    module = tmp_path / "module"
    module.write_bytes(b"GLIBC_2.2.5\0GLIBC_2.34\0GLIBC_2.4\0")
    assert HOOK["platform_tag"](module).startswith("manylinux_2_34_")
