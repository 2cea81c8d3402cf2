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


def embeddings(count: int, seed: int) -> Array:
    """Unit vectors in overlapping topics of unequal size, near a subspace with a falling spectrum.

    The topics and the subspace are the same for every seed.
    """
    shape = np.random.default_rng(DIMENSIONS)
    spectrum = np.arange(1, LATENT_DIMENSIONS + 1)[:, None] ** -0.3
    basis = (shape.standard_normal((LATENT_DIMENSIONS, DIMENSIONS)) * spectrum).astype(np.float32)
    centres = shape.standard_normal((TOPICS, LATENT_DIMENSIONS), np.float32)
    topics = skewed(shape, TOPICS, 10_000)

    random = np.random.default_rng(seed)
    spread = random.standard_normal((count, LATENT_DIMENSIONS), np.float32)
    points = (centres[random.choice(topics, count)] + spread) @ basis
    points += random.standard_normal((count, DIMENSIONS), np.float32)
    unit: Array = points / np.linalg.norm(points, axis=1, keepdims=True)
    return unit
