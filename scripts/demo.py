"""Loads a small movie graph into a temporary server, and shows queries, results and a plan.

Usage: python3 scripts/demo.py MODULE
"""

import json
import os
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path
from typing import Any

LOAD = "\n" + (Path(__file__).parents[1] / "python/semigraph/demo.cypher").read_text().rstrip()

QUERIES = {
    "Load eight films and their people": LOAD,
    "Who has acted with Keanu Reeves?": """
MATCH (:Actor {name: 'Keanu Reeves'})-[:ACTED_IN]->(f:Film)<-[:ACTED_IN]-(other:Actor)
RETURN other.name AS actor, f.title AS film ORDER BY film, actor""",
    "Who is in more than one film?": """
MATCH (a:Actor)-[:ACTED_IN]->(f:Film)
WITH a, count(f) AS films, min(f.year) AS first WHERE films > 1
RETURN a.name AS actor, films, first ORDER BY first, actor""",
    "How is Guy Pearce linked to George Clooney?": """
MATCH (a:Actor {name: 'Guy Pearce'}), (b:Actor {name: 'George Clooney'})
MATCH p = shortestPath((a)-[:ACTED_IN*]-(b))
UNWIND nodes(p) AS n RETURN coalesce(n.name, n.title) AS step""",
}


def call(socket: Path, *command: str) -> Any:
    cli = ["redis-cli", "-s", str(socket), "-2", "-e", "--json", *command]
    return json.loads(subprocess.run(cli, check=True, stdout=subprocess.PIPE).stdout)


def show(title: str, query: str, lines: list[str]) -> None:
    print(f"\n# {title}\n{textwrap.indent(query, '    ')}\n")
    print(textwrap.indent("\n".join(lines), "  "))


def table(header: list[str], rows: list[list[object]]) -> list[str]:
    cells = [header, *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def tour(socket: Path) -> None:
    for title, query in QUERIES.items():
        *result, statistics = call(socket, "GRAPH.QUERY", "movies", query)
        show(title, query, table(*result) if result else statistics)
    query = "\nMATCH (a:Actor)-[:ACTED_IN]->(f:Film) RETURN DISTINCT a"
    plan = call(socket, "GRAPH.EXPLAIN", "movies", query)
    show("A pattern is a product of matrices, and GRAPH.EXPLAIN shows its semiring", query, plan)


def main(module: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        socket, log = Path(folder, "socket"), Path(folder, "log")
        command = [os.environ.get("REDIS_SERVER", "redis-server"), "--port", "0", "--save", ""]
        command += ["--unixsocket", str(socket), "--logfile", str(log), "--loadmodule", module]
        log.touch()
        with subprocess.Popen(command, cwd=folder) as server:
            try:
                while "ready to accept connections" not in log.read_text().lower():
                    if server.poll() is not None:
                        sys.exit(f"The server did not start:\n{log.read_text()}")
                    time.sleep(0.02)
                tour(socket)
            finally:
                server.terminate()


if __name__ == "__main__":
    main(sys.argv[1])
