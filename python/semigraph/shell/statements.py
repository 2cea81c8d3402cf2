"""Cuts a script into statements, which end with a semicolon, and commands, which take one line."""

import re
from collections.abc import Iterator

COMMENT = r"//[^\n]*|/\*.*?(?:\*/|\Z)"
QUOTED = r"""'(?:[^'\\]|\\.?)*+'?|"(?:[^"\\]|\\.?)*+"?|`[^`]*+`?"""
BLANK = re.compile(rf"(?:\s|{COMMENT})*+", re.DOTALL)
PART = re.compile(rf":[^\n]*|(?:{COMMENT}|{QUOTED}|[^;])*+(?P<end>;)?", re.DOTALL)


def _parts(script: str) -> Iterator[re.Match[str]]:
    position = 0
    while (blank := BLANK.match(script, position)) and blank.end() < len(script):
        part = PART.match(script, blank.end())
        assert part is not None
        yield part
        position = part.end()


def split(script: str) -> list[str]:
    texts = (part[0].strip().removesuffix(";") for part in _parts(script))
    return [text for text in texts if text]


def is_complete(script: str) -> bool:
    return all(part[0].startswith(":") or part["end"] for part in _parts(script))
