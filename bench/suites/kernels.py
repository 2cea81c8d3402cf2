"""The kernels alone, beside SuiteSparse:GraphBLAS. bench/kernels.py does the work."""

import subprocess
import sys
from collections.abc import Iterator

from ..options import ROOT
from ..results import Printed, Table
from ..run import Run
from ..systems.engine import Failed


def tables(run: Run) -> Iterator[Table]:
    if run.has_semigraph() and run.wants("kernels"):
        options = [f"--scale={run.options.scale}", f"--threads={run.options.threads}"]
        command = [sys.executable, "-m", "bench.kernels", *options]
        result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        if result.returncode:
            raise Failed(result.stderr[-500:])
        goal = "The goal is 1x as a geometric mean, and none below 0.6x."
        yield Printed("Kernels beside SuiteSparse", result.stdout.splitlines(), goal)
