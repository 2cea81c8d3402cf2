"""Times the kernels beside SuiteSparse:GraphBLAS at equal threads, and checks that they agree.

The graphs are an undirected R-MAT graph and a grid with some streets missing. SuiteSparse runs
through python-graphblas: single operations as they are, and searches as loops of operations, the
faster way where there are two. Each time is the best of several runs, with results fully formed.

Only the single operations compare like with like. A loop pays Python's cost at every step, of which
a search of the grid has hundreds, and its shortest paths are Bellman-Ford's. The table marks loops.
"""

import argparse
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import graphblas as gb
import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
RUNS = 5
SECONDS_PER_KERNEL = 3.0
PYTHON_LOOPS = {"bfs", "pagerank", "distances"}
PAGE_RANK_ROUNDS = 20
DAMPING = 0.85
# A whole R-MAT graph squared has billions of entries, so `mxm` takes as many rows as give this.
PRODUCT_TERMS = 30_000_000

Ids = NDArray[np.int64]


@dataclass
class Case:
    name: str
    size: int
    edges: NDArray[np.uint32]
    """Rows of (source, target, weight), in both directions."""


def undirected(name: str, size: int, sources: Ids, targets: Ids) -> Case:
    keys = np.minimum(sources, targets) * size + np.maximum(sources, targets)
    low, high = np.divmod(np.unique(keys[sources != targets]), size)
    weights = np.random.default_rng(3).integers(1, 101, len(low))
    edges = np.hstack([[low, high, weights], [high, low, weights]]).T
    return Case(name, size, np.ascontiguousarray(edges, dtype="<u4"))


def rmat(scale: int) -> Case:
    rng = np.random.default_rng(1)
    quadrants = (rng.choice(4, 16 << scale, p=[0.57, 0.19, 0.19, 0.05]) for _ in range(scale))
    ends = np.zeros((2, 16 << scale), dtype=np.int64)
    for quadrant in quadrants:
        ends = 2 * ends + np.divmod(quadrant, 2)
    sources, targets = rng.permutation(1 << scale)[ends]
    return undirected("R-MAT", 1 << scale, sources, targets)


def grid(side: int) -> Case:
    """Nine in ten streets of a square grid, and a diagonal across one block in twenty."""
    rng = np.random.default_rng(2)
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    steps = {1: 0.9, side: 0.9, side + 1: 0.05}
    starts = {step: corners[rng.random(len(corners)) < share] for step, share in steps.items()}
    targets = np.concatenate([start + step for step, start in starts.items()])
    return undirected("grid", side * side, np.concatenate(list(starts.values())), targets)


def bfs(matrix: Any, source: int, may_pull: bool) -> float:
    levels, frontier = gb.Vector(int, matrix.nrows), gb.Vector(bool, matrix.nrows)
    frontier[source] = True
    level = 0
    while count := frontier.nvals:
        levels(frontier.S) << level
        level += 1
        if may_pull and count > matrix.nrows // 32:
            frontier(~levels.S, replace=True) << matrix.mxv(frontier, gb.semiring.any_pair[bool])
        else:
            frontier(~levels.S, replace=True) << frontier.vxm(matrix, gb.semiring.any_pair[bool])
    return float(levels.nvals)


def page_rank(matrix: Any, source: int) -> float:
    size = matrix.nrows
    ranks = gb.Vector.from_scalar(1 / size, size)
    degrees = matrix.mxv(ranks, gb.semiring.plus_pair).new()
    shares = degrees.apply(gb.binary.truediv, left=DAMPING).new()
    stranded = gb.Vector(float, size)
    stranded(~degrees.S) << 1.0
    given = gb.Vector(float, size)
    for _ in range(PAGE_RANK_ROUNDS):
        given << ranks.ewise_mult(shares)
        lost = stranded.inner(ranks).new().get(0.0)
        ranks[:] << (1 - DAMPING + DAMPING * lost) / size
        ranks(gb.binary.plus) << matrix.mxv(given, gb.semiring.plus_second)
    return float(ranks[source].new().value)


def triangles(lower: Any, right: Any) -> float:
    counts = lower.mxm(right, gb.semiring.plus_pair[int]).new(mask=lower.S)
    return total(counts.reduce_scalar())


def distances(matrix: Any, source: int) -> float:
    best = gb.Vector.from_coo([source], [0.0], size=matrix.nrows)
    changed = best.dup()
    while changed.nvals:
        offers = changed.vxm(matrix, gb.semiring.min_plus).new()
        changed = offers.dup(mask=~offers.ewise_mult(best, gb.binary.ge).new().V)
        best(changed.S) << changed
    return total(best.reduce())


def total(scalar: Any) -> float:
    return float(scalar.new().get(0))


def best_time(run: Callable[[], Any]) -> tuple[float, float]:
    times: list[float] = []
    while len(times) < RUNS and sum(times) < SECONDS_PER_KERNEL:
        result: Any = None  # The last result is freed before the clock starts.
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    if isinstance(result, gb.Matrix):
        result = result.reduce_rowwise().new()
    return min(times), total(result.reduce()) if isinstance(result, gb.Vector) else result


def suitesparse(case: Case, source: int, product_rows: int) -> dict[str, tuple[float, float]]:
    rows, columns, weights = case.edges.T
    matrix = gb.Matrix.from_coo(rows, columns, weights, float, nrows=case.size, ncols=case.size)
    vector = gb.Vector.from_dense(np.arange(case.size) % 7, dtype=float)
    top, lower = matrix[:product_rows, :].new(), matrix.select("tril", -1).new()
    upper = lower.T.new()
    ways: dict[str, list[Callable[[], Any]]] = {
        "bfs": [partial(bfs, matrix, source, may_pull) for may_pull in (False, True)],
        "pagerank": [lambda: page_rank(matrix, source)],
        "mxv": [lambda: matrix.mxv(vector).new().wait()],
        "mxm": [lambda: top.mxm(matrix).new().wait()],
        "triangles": [partial(triangles, lower, right) for right in (lower, upper.T)],
        "distances": [lambda: distances(matrix, source)],
    }
    return {name: min(map(best_time, runs)) for name, runs in ways.items()}


def semigraph(
    case: Case, source: int, product_rows: int, threads: int
) -> dict[str, tuple[float, float]]:
    with tempfile.NamedTemporaryFile() as file:
        case.edges.tofile(file.name)
        command = "cargo run --quiet --release --package semigraph-kernels --example timings --"
        arguments = [file.name, str(case.size), str(source), str(product_rows)]
        environment = os.environ | {"RAYON_NUM_THREADS": str(threads)}
        output = subprocess.check_output(command.split() + arguments, cwd=ROOT, env=environment)
    lines = (line.split() for line in output.decode().splitlines())
    return {name: (float(seconds), float(figure)) for name, seconds, figure in lines}


def compare(case: Case, threads: int) -> list[tuple[str, float]]:
    rows, columns, _ = case.edges.T
    degrees = np.bincount(rows, minlength=case.size)
    terms = np.bincount(rows, weights=degrees[columns], minlength=case.size).cumsum()
    source, product_rows = int(degrees.argmax()), int(np.searchsorted(terms, PRODUCT_TERMS))
    ours = semigraph(case, source, product_rows, threads)
    ratios = []
    for name, (their_time, expected) in suitesparse(case, source, product_rows).items():
        our_time, found = ours[name]
        if not math.isclose(found, expected, rel_tol=1e-9):
            raise SystemExit(f"{name} on {case.name}: got {found}, but SuiteSparse {expected}")
        ratio = their_time / our_time
        ratios.append((name, ratio))
        times = f"{our_time * 1e3:.2f} | {their_time * 1e3:.2f}"
        label = f"{name} (loop)" if name in PYTHON_LOOPS else name
        print(f"| {case.name} | {label} | {times} | {ratio:.2f}x |", flush=True)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=int, default=18, help="each graph has 2^scale nodes")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    options = parser.parse_args()
    gb.ss.config["nthreads"] = options.threads
    print("| Graph | Kernel | Semigraph, ms | SuiteSparse, ms | Ratio |\n|---|---|--:|--:|--:|")
    cases = rmat(options.scale), grid(math.isqrt(1 << options.scale))
    ratios = [ratio for case in cases for ratio in compare(case, options.threads)]
    every = [ratio for _, ratio in ratios]
    single = geometric_mean(ratio for name, ratio in ratios if name not in PYTHON_LOOPS)
    print(
        f"\nGeometric mean {single:.2f}x for single operations, {geometric_mean(every):.2f}x with"
        f" the loops, lowest {min(every):.2f}x, {options.threads} threads"
    )


if __name__ == "__main__":
    main()
