"""Lets an x86-64 program that was linked against glibc 2.38 run on an older one, for tests.

All that Redis takes from 2.38 are C23's `strtol` and its kin, which also read binary numerals, and
a new `fmod`. The program is rewritten in place to ask for their first versions.

Usage: python3 scripts/older_glibc.py PROGRAM
"""

import struct
import sys
from collections.abc import Iterator
from pathlib import Path

SYMBOLS, VERSION_NEEDS = 11, 0x6FFFFFFE
SYMBOL_BYTES = 24
C23_PREFIX = b"__isoc23_"


def sections(program: bytearray) -> Iterator[tuple[int, int, int, int]]:
    """The type, offset, size and linked section of each."""
    (table,) = struct.unpack_from("<Q", program, 0x28)
    entry_bytes, count = struct.unpack_from("<HH", program, 0x3A)
    for number in range(count):
        yield struct.unpack_from("<4xI16xQQI", program, table + number * entry_bytes)


def needed_versions(program: bytearray, library: int) -> Iterator[list[int]]:
    """For each library that the program needs, the offsets of the versions that it asks for."""
    while True:
        count, step, next_library = struct.unpack_from("<2xH4xII", program, library)
        versions = [library + step]
        for _ in range(count - 1):
            versions.append(versions[-1] + struct.unpack_from("<12xI", program, versions[-1])[0])
        yield versions
        if not next_library:
            return
        library += next_library


def rewrite(program: bytearray) -> None:
    table = list(sections(program))
    by_type = {section[0]: section for section in table}
    _, symbols, size, strings = by_type[SYMBOLS]

    def name_at(field: int) -> bytes:
        start = table[strings][1] + struct.unpack_from("<I", program, field)[0]
        return bytes(program[start : program.index(0, start)])

    for symbol in range(symbols, symbols + size, SYMBOL_BYTES):
        if name_at(symbol).startswith(C23_PREFIX):
            (name,) = struct.unpack_from("<I", program, symbol)
            struct.pack_into("<I", program, symbol, name + len(C23_PREFIX))

    for versions in needed_versions(program, by_type[VERSION_NEEDS][1]):
        by_name = {name_at(version + 8): version for version in versions}
        if new := by_name.get(b"GLIBC_2.38"):
            old = by_name[b"GLIBC_2.2.5"]
            for field in (0, 8):  # The name's hash, and the name.
                program[new + field : new + field + 4] = program[old + field : old + field + 4]


if __name__ == "__main__":
    path = Path(sys.argv[1])
    contents = bytearray(path.read_bytes())
    rewrite(contents)
    path.write_bytes(contents)
