"""Semigraph, a graph database that runs Cypher as linear algebra.

with semigraph.open("store") as db:
    graph = db.select_graph("films")
    graph.query("CREATE (:Film {title: $title})", {"title": "Tides"})
"""

from .database import Database, Graph, connect, open
from .errors import Error, LoadError, StoreError
from .result import Result

__all__ = ["Database", "Error", "Graph", "LoadError", "Result", "StoreError", "connect", "open"]
