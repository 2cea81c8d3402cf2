"""Made-up words and sentences."""

import numpy as np

from .dataset import Array, skewed

# No word of these syllables has an English suffix, so stemming neither joins nor changes words.
SYLLABLES = np.array([c + v for c in "bdfgkmnprtvz" for v in "aou"], dtype="S")


def vocabulary(random: np.random.Generator, count: int) -> Array:
    """Up to 46,656 distinct words of three syllables."""
    base = len(SYLLABLES)
    codes = random.choice(base**3, count, replace=False)
    words: Array = SYLLABLES[np.stack(np.unravel_index(codes, [base] * 3), axis=1)]
    return words.view("S6").ravel()


def sentences(random: np.random.Generator, count: int, length: int) -> Array:
    """Sentences of `length` words, whose frequencies follow Zipf's law."""
    words = vocabulary(random, 20_000) + b" "
    chosen = words[skewed(random, len(words), count * length, exponent=1.0)]
    return np.strings.rstrip(chosen.view(f"S{words.itemsize * length}"))
