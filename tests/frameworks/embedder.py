"""Embeds a text by hashing its words, so that texts which share words are near."""

import math
import re
import zlib

DIMENSIONS = 256


def embed(text):
    counts = [0.01] * DIMENSIONS
    for word in re.findall(r"\w+", text.lower()):
        counts[zlib.crc32(word.encode()) % DIMENSIONS] += 1
    length = math.hypot(*counts)
    return [count / length for count in counts]
