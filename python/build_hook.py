"""Adds the module and the console's bundle to the wheel.

SEMIGRAPH_MODULE names a library that is already built. Without it, cargo builds one.
"""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LIBRARY = "libsemigraph.dylib" if sys.platform == "darwin" else "libsemigraph.so"


class BuildHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # First, since it takes seconds and the module takes minutes.
        bundle_console(root / "python/console")
        given = os.environ.get("SEMIGRAPH_MODULE")
        module = Path(given) if given else build_module(root)

        self._stage = tempfile.TemporaryDirectory()
        staged = Path(shutil.copyfile(module, Path(self._stage.name, LIBRARY)))
        # The server refuses a module that is not executable.
        staged.chmod(0o755)
        build_data["force_include"][str(staged)] = f"semigraph/{LIBRARY}"
        build_data["pure_python"] = False
        # The module is the server's, and not Python's, so one wheel serves every interpreter.
        build_data["tag"] = f"py3-none-{platform_tag(staged)}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._stage.cleanup()


def bundle_console(folder: Path) -> None:
    npm = require("npm", "Node.js 20 or later, with npm")
    subprocess.run([npm, "ci", "--silent", "--no-audit", "--no-fund"], cwd=folder, check=True)
    subprocess.run([npm, "run", "--silent", "build"], cwd=folder, check=True)


def build_module(root: Path) -> Path:
    cargo = require("cargo", "Rust 1.89 or later, a C compiler and libclang")
    command = [cargo, "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
    messages = subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout
    # The target folder can be set in several ways, so cargo is asked where the library went.
    files = [
        file for line in messages.splitlines() for file in json.loads(line).get("filenames", [])
    ]
    return next(Path(file) for file in files if Path(file).name == LIBRARY)


def require(program: str, description: str) -> str:
    return shutil.which(program) or sys.exit(f"Building Semigraph from source needs {description}.")


def platform_tag(module: Path) -> str:
    """On Linux, that of the newest glibc whose symbols the module uses."""
    minors = [int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", module.read_bytes())]
    if sys.platform == "linux" and minors:
        return f"manylinux_2_{max(minors)}_{platform.machine()}"
    return re.sub(r"[-.]", "_", sysconfig.get_platform())
