"""What the server tests share: a server process, a RESP client and a decoder of results."""

from .compact import Edge, Node, Path, Point, Result, Seconds, Vector
from .graph import Graph, literal
from .resp import Connection, ReplyError, Status
from .server import Server, free_port, module_path, server_path, wait_until

__all__ = [
    "Connection",
    "Edge",
    "Graph",
    "Node",
    "Path",
    "Point",
    "ReplyError",
    "Result",
    "Seconds",
    "Server",
    "Status",
    "Vector",
    "free_port",
    "literal",
    "module_path",
    "server_path",
    "wait_until",
]
