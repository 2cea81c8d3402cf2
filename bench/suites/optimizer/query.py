"""A query of the optimizer's suites, in each system's language."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...options import DUCKDB
from ...systems.engine import Parameters


@dataclass(frozen=True)
class Query:
    name: str
    cypher: str
    sql: str
    """DuckDB's answer to this is the one that every system must give."""
    phrasings: dict[str, list[str]] = field(default_factory=dict)
    """By peer: texts to try in place of `cypher`. The fastest that is right counts."""
    parameters: Sequence[Parameters] = ({},)

    def texts(self, system: str) -> list[str]:
        return [self.sql] if system == DUCKDB else self.phrasings.get(system, [self.cypher])


def load(file_name: str) -> list[Query]:
    return [Query(**entry) for entry in read_toml(file_name)["query"]]


def read_toml(file_name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(file_name).read_text())
