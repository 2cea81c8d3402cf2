"""What an import needs of a file or a frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from .columns import Column

# Few enough that a chunk fits in one command, even with an embedding in each row.
CHUNK_ROWS = 2048


@dataclass
class Chunk:
    first_row: int
    columns: list[Column]
    fraction_read: float


class Table(Protocol):
    name: str
    headings: list[str]
    is_text: bool
    """Whether its cells have no types of their own. Its columns are then arrays of strings."""

    def chunks(self) -> Iterator[Chunk]:
        """Reads the table from its start. No chunk is empty."""

    def locate(self, row: int) -> str:
        """Where a row is, for an error: "people.csv, line 7". Rows count from 0."""
