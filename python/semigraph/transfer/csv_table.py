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
from typing import Any, BinaryIO, cast

import pyarrow

from ..errors import LoadError
from .columns import Column
from .csv_blocks import Irregular, read_blocks
from .table import CHUNK_ROWS, Chunk

DELIMITERS = ",\t;|"
MAX_FIELD_LENGTH = 512 << 20
UNDECODED = re.compile("[\ud800-\udfff]")
READ_ERRORS = (csv.Error, UnicodeError, EOFError, gzip.BadGzipFile, zlib.error)


class CsvTable:
    is_text = True

    def __init__(self, path: Path, delimiter: str | None, encoding: str | None) -> None:
        self.name = str(path)
        self._path = path
        self._size = path.stat().st_size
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
        rows_read = 0
        try:
            for chunk in self._fast_chunks():
                yield chunk
                rows_read += len(chunk.columns[0])
        except (Irregular, *READ_ERRORS):
            yield from self.strict_chunks(rows_read)

    def _fast_chunks(self) -> Iterator[Chunk]:
        with self._open() as (text, raw):
            if text.encoding != "utf-8-sig" or not self._delimiter.isascii():
                raise Irregular
            next_row = -1  # The header.
            for columns in read_blocks(
                cast(BinaryIO, text.buffer), self._delimiter, len(self.headings)
            ):
                first_row = max(next_row, 0)
                header_rows = first_row - next_row
                next_row += len(columns[0])
                if next_row > first_row:
                    columns = [column[header_rows:] for column in columns]
                    yield Chunk(first_row, columns, raw.tell() / self._size)

    def strict_chunks(self, first_row: int) -> Iterator[Chunk]:
        with self._open() as (text, raw):
            rows = islice(filter(None, self._reader(text)), first_row + 1, None)
            try:
                while chunk := list(islice(rows, CHUNK_ROWS)):
                    self._check_widths(chunk, first_row)
                    yield Chunk(first_row, self._columns(chunk, first_row), raw.tell() / self._size)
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

    def _columns(self, rows: list[list[str]], first_row: int) -> list[Column]:
        try:
            columns = zip(*rows, strict=True)
            return [pyarrow.array([it or None for it in cells], "string") for cells in columns]
        except UnicodeError:
            position = next(n for n, row in enumerate(rows) if UNDECODED.search("".join(row)))
            cause = (
                f"the text is not {self._encoding or 'UTF-8'}; name its encoding with --encoding"
            )
            raise LoadError(f"{self.locate(first_row + position)}: {cause}") from None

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
            # Invalid bytes are refused later, where their row is known.
            with io.TextIOWrapper(data, encoding, errors="surrogateescape", newline="") as text:
                yield text, raw
