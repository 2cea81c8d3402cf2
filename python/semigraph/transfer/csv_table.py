"""A CSV file with a header, read strictly: a row that does not fit is an error with its line."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import LoadError
from .columns import Column
from .table import CHUNK_ROWS, Chunk

DELIMITERS = ",\t;|"
MAX_FIELD_LENGTH = 512 << 20
READ_ERRORS = (csv.Error, UnicodeError, EOFError, gzip.BadGzipFile, zlib.error)


class CsvTable:
    is_text = True

    def __init__(self, path: Path, delimiter: str | None, encoding: str | None) -> None:
        self.name = str(path)
        self._path = path
        self._encoding = encoding
        csv.field_size_limit(max(csv.field_size_limit(), MAX_FIELD_LENGTH))
        try:
            self._delimiter = delimiter or self._guess_delimiter()
            with self._open() as (text, _):
                header = next(filter(None, self._reader(text)), None)
        except READ_ERRORS as error:
            raise LoadError(f"{self.name}, line 1: {error}") from None
        if header is None:
            raise LoadError(f"{self.name} is empty; its first line must name the columns.")
        self.headings = [heading.rstrip() for heading in header]

    def chunks(self) -> Iterator[Chunk]:
        size = self._path.stat().st_size
        first_row = 0
        with self._open() as (text, raw):
            rows = filter(None, self._reader(text))
            next(rows)
            try:
                while chunk := list(islice(rows, CHUNK_ROWS)):
                    self._check_widths(chunk, first_row)
                    columns = list(map(_with_nulls, zip(*chunk, strict=True)))
                    yield Chunk(first_row, columns, raw.tell() / size)
                    first_row += len(chunk)
            except READ_ERRORS as error:
                cause = str(error).replace("unexpected end of data", "a quote is never closed")
                raise LoadError(f"{self.locate(first_row + CHUNK_ROWS)}: {cause}") from None

    def locate(self, row: int) -> str:
        """Reads the file again, so that no load has to count lines. Stops at an unreadable row."""
        line = 1
        rows_to_pass = row + 1  # With the header.
        with self._open() as (text, _):
            reader = self._reader(text)
            try:
                for fields in reader:
                    if fields and rows_to_pass == 0:
                        break
                    rows_to_pass -= bool(fields)
                    line = reader.line_num + 1
            except READ_ERRORS:
                pass
        return f"{self.name}, line {line}"

    def _check_widths(self, rows: list[list[str]], first_row: int) -> None:
        width = len(self.headings)
        if set(map(len, rows)) != {width}:
            position = next(n for n, row in enumerate(rows) if len(row) != width)
            cause = f"the row has {len(rows[position])} fields, and the header has {width}"
            raise LoadError(f"{self.locate(first_row + position)}: {cause}")

    def _guess_delimiter(self) -> str:
        with self._open() as (text, _):
            header = next((line for line in text if line.strip()), "")
        unquoted = re.sub(r'"[^"]*"?', "", header)
        return max(DELIMITERS, key=unquoted.count)

    def _reader(self, text: io.TextIOWrapper) -> Any:
        return csv.reader(text, delimiter=self._delimiter, skipinitialspace=True, strict=True)

    @contextmanager
    def _open(self) -> Iterator[tuple[io.TextIOWrapper, BinaryIO]]:
        """The text, and the file under it, whose position gives the progress."""
        with self._path.open("rb") as raw:
            data = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            is_utf16 = data.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            encoding = self._encoding or ("utf-16" if is_utf16 else "utf-8")
            if codecs.lookup(encoding).name == "utf-8":
                encoding = "utf-8-sig"
            # Invalid bytes are refused when their cell is encoded, where its row is known.
            with io.TextIOWrapper(data, encoding, errors="surrogateescape", newline="") as text:
                yield text, raw


def _with_nulls(cells: Column) -> Column:
    return cells if all(cells) else [cell or None for cell in cells]
