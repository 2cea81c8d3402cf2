"""The package's own errors. Those of a query are the client's: `redis.ResponseError`."""

from collections.abc import Iterator
from contextlib import contextmanager


class Error(Exception):
    """The base of the errors that this package raises."""


class StoreError(Error):
    """A folder's server did not start, or cannot be shared as asked."""


class LoadError(Error):
    """An import failed, and changed nothing."""


class BadCell(Exception):
    """A fault at a position in a column. Whoever knows the file makes a `LoadError` of it."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


@contextmanager
def needing_extra(extra: str) -> Iterator[None]:
    """Wraps the import of an optional package, to say how to get it."""
    try:
        yield
    except ModuleNotFoundError as error:
        message = f"{error.name} is not installed. It comes with the extra semigraph[{extra}]."
        raise ModuleNotFoundError(message, name=error.name) from None
