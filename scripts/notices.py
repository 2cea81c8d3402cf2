"""Prints the licences of the crates that are linked into the module, for THIRD-PARTY-NOTICES."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

Package = dict[str, Any]

ROOT = Path(__file__).resolve().parents[1]
PLATFORMS = ["x86_64-unknown-linux-gnu", "aarch64-apple-darwin"]
LICENCE_FILE = re.compile(r"(licen[cs]e|copyright|notice)(?!.*\.rs$)", re.IGNORECASE)
NOT_LINKED = {"benches", "examples", "tests"}
HEADING = """\
Semigraph's module contains the Rust standard library (by the Rust Project Contributors, under the
Apache License 2.0, whose text is below) and the crates named here, each above its notice. Where a
crate offers the MIT licence among others, that is the one used. `make notices` writes this file.
"""


def linked_packages() -> list[Package]:
    """What the module depends on, without build tools, macros and this workspace's own crates."""
    platforms = [f"--filter-platform={platform}" for platform in PLATFORMS]
    command = ["cargo", "metadata", "--quiet", "--locked", "--format-version=1", *platforms]
    metadata = json.loads(subprocess.check_output(command, cwd=ROOT))
    packages = {package["id"]: package for package in metadata["packages"]}
    dependencies = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    linked, pending = {}, [metadata["resolve"]["root"]]
    while pending:
        package = packages[pending.pop()]
        is_macro = any("proc-macro" in target["kind"] for target in package["targets"])
        if is_macro or package["id"] in linked:
            continue
        linked[package["id"]] = package
        for dependency in dependencies[package["id"]]:
            if any(use["kind"] is None for use in dependency["dep_kinds"]):
                pending.append(dependency["pkg"])
    return [package for package in linked.values() if package["source"]]


def licence_files(package: Package) -> list[Path]:
    folder = Path(package["manifest_path"]).parent
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if LICENCE_FILE.match(file.name)
        and file.is_file()
        and not NOT_LINKED & set(file.relative_to(folder).parts)
    ]
    mit = [file for file in files if file.parent == folder and "MIT" in file.name]
    if mit and " AND " not in package["license"]:
        # Files in subfolders cover code or data that the crate took from elsewhere.
        return mit + [file for file in files if file.parent != folder]
    return files


def main() -> None:
    packages = linked_packages()
    users: dict[str, set[str]] = defaultdict(set)
    layouts: dict[str, str] = {}
    for package in sorted(packages, key=lambda package: (package["name"], package["version"])):
        # A crate that is split off from another may leave its licence with that one.
        parents = [other for other in packages if package["name"].startswith(other["name"] + "-")]
        files = licence_files(package) or [file for it in parents for file in licence_files(it)]
        if not files:
            sys.exit(f"{package['name']} comes with no licence file")
        for file in files:
            text = file.read_text(encoding="utf-8").strip("\n")
            words = " ".join(text.split())
            layouts.setdefault(words, text)
            users[words].add(package["name"])
    print(HEADING)
    for words, text in layouts.items():
        print("=" * 100, *sorted(users[words]), "-" * 100, text, "", sep="\n")


if __name__ == "__main__":
    main()
