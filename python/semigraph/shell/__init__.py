"""`semigraph shell`: statements in, tables out."""

from .prompt import interact
from .session import Session

__all__ = ["Session", "interact"]
