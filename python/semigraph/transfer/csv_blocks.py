"""The fast way to read CSV: Arrow's parser, on blocks of UTF-8.

That parser forgives stray and open quotes, keeps padding, and cannot name a line. So it gets only
blocks that have none of those, and anything else is left to the strict reader in `csv_table`.
"""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO

import pyarrow
import pyarrow.csv

BLOCK_BYTES = 1 << 20


class Irregular(Exception):
    """The rest of the file needs the strict reader."""


def read_blocks(data: BinaryIO, delimiter: str, width: int) -> Iterator[list[pyarrow.Array]]:
    """The columns of each block, as text, with the header as the first row."""
    names = list(map(str, range(width)))
    options = (
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * BLOCK_BYTES),
        pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, "string"), null_values=[""], strings_can_be_null=True
        ),
    )
    for block in _whole_rows(data):
        if not _is_regular(block, delimiter.encode()):
            raise Irregular
        try:
            table = pyarrow.csv.read_csv(pyarrow.BufferReader(block), *options)
        except pyarrow.ArrowInvalid:
            raise Irregular from None
        for batch in table.to_batches():
            yield batch.columns


def _whole_rows(data: BinaryIO) -> Iterator[bytes]:
    """Blocks that end with a line break outside quotes."""
    rest = data.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8)
    while more := data.read(BLOCK_BYTES):
        block = rest + more
        end = block.rfind(b"\n") + 1
        is_quoted = block.count(b'"', 0, end) % 2
        while is_quoted:
            earlier = block.rfind(b"\n", 0, end - 1) + 1
            is_quoted ^= block.count(b'"', earlier, end) % 2
            end = earlier
        if end == 0:
            raise Irregular
        yield block[:end]
        rest = block[end:]
    if rest:
        yield rest + b"\n"


def _is_regular(block: bytes, delimiter: bytes) -> bool:
    bounds = re.escape(delimiter) + rb"\r\n"
    quoted_field = rb'"(?<![^%b]")(?:[^"]++|"")*+"(?=[%b])' % (bounds, bounds)
    bare = re.sub(quoted_field, b"x", block) if b'"' in block else block
    # Arrow would drop a byte-order mark that starts a block.
    if b'"' in bare or bare.startswith((b" ", codecs.BOM_UTF8)):
        return False
    return b" " not in bare or not any(bound + b" " in bare for bound in [delimiter, b"\n", b"\r"])
