"""The command line."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE_HOME = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
FULL_SCALE = 18

SEMIGRAPH = "Semigraph"
FALKORDB = "FalkorDB"
LADYBUG = "Ladybug"
SYSTEMS = (SEMIGRAPH, FALKORDB, LADYBUG)
FALKORDB_MODULE = "falkordb-4.22/falkordb.so"
"""In the folder of peers."""

DUCKDB = "DuckDB"
NEUG = "NeuG"
ARCADEDB = "ArcadeDB"
RIVALS = (DUCKDB, NEUG, LADYBUG, ARCADEDB)
"""The peers of the optimizer's suites."""

NETWORKIT = "NetworKit"
IGRAPH = "igraph"
GRAPH_LIBRARIES = (NETWORKIT, IGRAPH)
"""The peers of the algorithms that are not databases."""


@dataclass(frozen=True)
class Options:
    suites: list[str]
    cases: list[str]
    systems: list[str]
    rivals: list[str]
    graph_libraries: list[str]
    scale: int
    threads: int
    timeout: float
    module: Path
    peers: Path
    cache: Path | None
    output: Path
    fast_load: bool
    show_queries: bool
    serve: str | None

    def sized(self, full_size: int) -> int:
        """A size that is stated for the default scale, at the chosen one."""
        return max(1, int(full_size * 2.0 ** (self.scale - FULL_SCALE)))


def parse(suites: Sequence[str], default_suites: Sequence[str], datasets: Sequence[str]) -> Options:
    parser = argparse.ArgumentParser(prog="python -m bench")
    add = parser.add_argument
    add(
        "suites",
        nargs="*",
        metavar="SUITE",
        help=f"all, or any of: {', '.join(suites)}. Default: {', '.join(default_suites)}",
    )
    add(
        "--case",
        dest="cases",
        action="append",
        default=[],
        metavar="TEXT",
        help="run only the cases with TEXT in their name; may be repeated",
    )
    add(
        "--systems",
        nargs="+",
        type=str.lower,
        choices=[name.lower() for name in dict.fromkeys(SYSTEMS + RIVALS + GRAPH_LIBRARIES)],
        help="default: all",
    )
    add("--scale", type=int, default=FULL_SCALE, help="R-MAT's scale; other sizes follow it")
    add("--threads", type=int, default=os.cpu_count() or 1, help="for each system")
    add("--timeout", type=float, default=20, help="seconds after which a read is given up")
    add("--module", type=Path, default=ROOT / "target/release/libsemigraph.so")
    add("--peers", type=Path, default=CACHE_HOME / "semigraph-peers", help="see install-peers")
    add(
        "--cache",
        type=Path,
        nargs="?",
        const=CACHE_HOME / "semigraph-bench",
        metavar="FOLDER",
        help="keep generated data and expected answers for later runs",
    )
    add("--output", type=Path, default=ROOT / "target/bench", help="for report.md and chart.svg")
    add(
        "--fast-load",
        action="store_true",
        help="send the R-MAT graph's GRAPH.BULK calls directly, without falkordb-bulk-insert",
    )
    add("--show-queries", action="store_true", help="print each read as it is sent")
    add(
        "--serve",
        choices=datasets,
        help="measure nothing: load this graph into Semigraph, and keep it running until stopped",
    )
    chosen = parser.parse_args()

    if unknown := set(chosen.suites) - {*suites, "all"}:
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    if not 10 <= chosen.scale <= 24:
        parser.error("the scale must be from 10 to 24")
    wanted = suites if "all" in chosen.suites else chosen.suites or default_suites
    chosen.suites = [name for name in suites if name in wanted]
    chosen.rivals = [r for r in RIVALS if not chosen.systems or r.lower() in chosen.systems]
    chosen.graph_libraries = [
        name for name in GRAPH_LIBRARIES if not chosen.systems or name.lower() in chosen.systems
    ]
    chosen.systems = [s for s in SYSTEMS if not chosen.systems or s.lower() in chosen.systems]
    chosen.module = chosen.module.resolve()
    chosen.peers = chosen.peers.resolve()
    if SEMIGRAPH in chosen.systems and not chosen.module.exists():
        parser.error(f"{chosen.module} is missing: run `make build`")
    if not (chosen.peers / "redis-server").exists():
        parser.error(f"{chosen.peers} has no redis-server: run scripts/install-peers")
    if FALKORDB in chosen.systems and not (chosen.peers / FALKORDB_MODULE).exists():
        parser.error(f"{chosen.peers} has no {FALKORDB_MODULE}: run scripts/install-peers")
    return Options(**vars(chosen))
