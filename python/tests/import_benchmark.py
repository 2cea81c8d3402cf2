"""Times `semigraph import` and `falkordb-bulk-insert`, each from its start to its end.

Both load the same CSV files into the same running server, in turn. The best time of each counts.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import semigraph

CHECK = """
MATCH (a:Person)-[k:KNOWS]->(b:Person)
RETURN count(*), sum(k.since), sum(a.age * b.id), sum(size(b.name)), max(a.score)"""


def write_files(folder: Path, nodes: int, relationships: int) -> None:
    draw = random.Random(1)
    with (folder / "Person.csv").open("w") as file:
        file.write("id,name,age,score\n")
        for id in range(nodes):
            file.write(f"{id},person {id},{draw.randrange(90)},{draw.random():.4f}\n")
    with (folder / "KNOWS.csv").open("w") as file:
        file.write("source,target,since\n")
        for _ in range(relationships):
            file.write(f"{draw.randrange(nodes)},{draw.randrange(nodes)},{draw.randrange(2030)}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, help="the program falkordb-bulk-insert")
    parser.add_argument("--nodes", type=int, default=200_000)
    parser.add_argument("--relationships", type=int, default=2_000_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as work, semigraph.open(f"{work}/store", tcp=True) as db:
        write_files(Path(work), options.nodes, options.relationships)
        files = ["-n", "Person.csv", "-r", "KNOWS.csv"]
        commands = {
            "semigraph import": [sys.executable, "-m", "semigraph", "import", db.url, "g"],
            "falkordb-bulk-insert": [str(options.peer.absolute()), "g", "-u", db.url],
        }
        times: dict[str, list[float]] = {name: [] for name in commands}
        answers = []
        for _ in range(options.runs):
            for name, command in commands.items():
                start = time.perf_counter()
                subprocess.run([*command, *files], cwd=work, check=True, stdout=subprocess.DEVNULL)
                times[name].append(time.perf_counter() - start)
                answers.append(db.select_graph("g").query(CHECK).result_set)
                db.select_graph("g").delete()
    if any(answer != answers[0] for answer in answers):
        sys.exit(f"The graphs differ: {answers}")

    print(f"{options.nodes:,} nodes and {options.relationships:,} relationships")
    for name, seconds in times.items():
        print(f"{name:22}{min(seconds):7.2f} s, and at worst {max(seconds):.2f} s")
    ours, theirs = map(min, times.values())
    print(f"{'ratio':22}{theirs / ours:7.1f}x")


if __name__ == "__main__":
    main()
