"""Documents for search: texts, and vectors that are shaped like a language model's embeddings."""

import numpy as np

from .dataset import Array, Dataset, skewed
from .words import sentences

DIMENSIONS = 384
LATENT_DIMENSIONS = 48
TOPICS = 200


def texts(count: int) -> Dataset:
    random = np.random.default_rng(count)
    columns = {"id": np.arange(count), "text": sentences(random, count, 30)}
    return Dataset(f"texts-{count}", {"Doc": columns}, indexed=("Doc",))


def vectors(count: int) -> Dataset:
    columns = {"id": np.arange(count), "embedding": embeddings(count, seed=0)}
    return Dataset(f"vectors-{count}", {"Doc": columns}, indexed=("Doc",))


def passages(count: int, dimensions: int) -> Dataset:
    """With two properties to filter by, each spread evenly from 0 to 1.

    `share` has nothing to do with the vectors, and `leaning` follows them.
    """
    stored = embeddings(count, 0, dimensions)
    columns = {
        "id": np.arange(count),
        "share": np.random.default_rng(count).permutation(count) / count,
        "leaning": np.argsort(np.argsort(leaning(stored))) / count,
        "embedding": stored,
    }
    setup = ("CREATE INDEX FOR (d:Doc) ON (d.share)",)
    return Dataset(f"passages-{count}", {"Doc": columns}, setup=setup)


def leaning(vectors: Array) -> Array:
    """How far each lies in one direction, which is the same for all."""
    along: Array = vectors @ embeddings(1, 4, vectors.shape[1])[0]
    return along


def embeddings(count: int, seed: int, dimensions: int = DIMENSIONS) -> Array:
    """Unit vectors in overlapping topics of unequal size, near a subspace with a falling spectrum.

    The topics and the subspace are the same for every seed.
    """
    shape = np.random.default_rng(dimensions)
    spectrum = np.arange(1, LATENT_DIMENSIONS + 1)[:, None] ** -0.3
    basis = (shape.standard_normal((LATENT_DIMENSIONS, dimensions)) * spectrum).astype(np.float32)
    centres = shape.standard_normal((TOPICS, LATENT_DIMENSIONS), np.float32)
    topics = skewed(shape, TOPICS, 10_000)

    random = np.random.default_rng(seed)
    spread = random.standard_normal((count, LATENT_DIMENSIONS), np.float32)
    points = (centres[random.choice(topics, count)] + spread) @ basis
    points += random.standard_normal((count, dimensions), np.float32)
    unit: Array = points / np.linalg.norm(points, axis=1, keepdims=True)
    return unit
