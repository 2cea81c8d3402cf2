"""The server behind `semigraph console`. The page's sources are in python/console."""

from .server import ConsoleServer

__all__ = ["ConsoleServer"]
