"""Import and export.

An import reads a `Table` in chunks (`csv_table`, `frames`), gives its columns their roles and types
(`tables`, `columns`), and hands them to a `Loader`, which builds the graph under a scratch key.
"""

from .archive import export_graph, load_export
from .loader import Totals
from .neo4j_copy import copy_neo4j
from .progress import Progress
from .sources import node_table, open_table, relationship_table, tables_of
from .tables import load_tables

__all__ = [
    "Progress",
    "Totals",
    "copy_neo4j",
    "export_graph",
    "load_export",
    "load_tables",
    "node_table",
    "open_table",
    "relationship_table",
    "tables_of",
]
