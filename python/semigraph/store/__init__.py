"""A folder of data, and the private server that its users share."""

from .lease import Lease
from .options import Address, Options, free_port

__all__ = ["Address", "Lease", "Options", "free_port"]
