"""Keeps generated data and expected answers on disk, until the code that made them changes."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

T = TypeVar("T")
GENERATORS = sorted((Path(__file__).parent / "data").glob("*.py"))


def cached(folder: Path | None, key: str, compute: Callable[[], T], module: str = "") -> T:
    """`module` names the code that the value depends on, besides the generators."""
    if folder is None:
        return compute()
    digest = hashlib.sha256(key.encode())
    for source in GENERATORS + ([Path(str(sys.modules[module].__file__))] if module else []):
        digest.update(source.read_bytes())
    path = folder / f"{digest.hexdigest()[:24]}.pickle"
    if path.exists():
        with path.open("rb") as file:
            return cast(T, pickle.load(file))
    value = compute()
    folder.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    with unfinished.open("wb") as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
    unfinished.replace(path)
    return value
