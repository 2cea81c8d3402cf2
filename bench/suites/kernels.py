"""The kernels alone, beside SuiteSparse:GraphBLAS. bench/kernels.py does the work."""

import subprocess
import sys
from collections.abc import Iterator

from ..options import ROOT
from ..results import Printed, Table
from ..run import Run
from ..systems.engine import Failed

METHOD = (
    "The goal is 1x as a geometric mean, and none below 0.6x. Rows marked (loop) flatter "
    "Semigraph: they set its native algorithms against python-graphblas loops, which pay Python's "
    "cost at every step and find distances by Bellman-Ford. On the grid, where a search takes "
    "hundreds of steps, the ratio says little. The single operations are the fair comparison."
)


def tables(run: Run) -> Iterator[Table]:
    if run.has_semigraph() and run.wants("kernels"):
        options = [f"--scale={run.options.scale}", f"--threads={run.options.threads}"]
        command = [sys.executable, "-m", "bench.kernels", *options]
        result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        if result.returncode:
            raise Failed(result.stderr[-500:])
        yield Printed("Kernels beside SuiteSparse", result.stdout.splitlines(), METHOD)
