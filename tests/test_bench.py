"""The benchmark runs, agrees with Semigraph, and would notice a wrong answer."""

import subprocess
import sys
from pathlib import Path
from shutil import which

import pytest
from support import module_path, server_path

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def bench(tmp_path):
    """Runs Semigraph alone at the smallest scale, after the Python statements in `patch`."""
    (tmp_path / "redis-server").symlink_to(which(server_path()))

    def run(*arguments, patch="pass"):
        program = f"{patch}; import runpy; runpy.run_module('bench', run_name='__main__')"
        options = ["--systems=semigraph", "--scale=10", f"--module={module_path()}"]
        options += [f"--peers={tmp_path}", f"--output={tmp_path}"]
        command = [sys.executable, "-c", program, *arguments, *options]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)

    return run


def test_reads_agree_with_the_independent_computation(bench, tmp_path):
    once = "import bench.reads; bench.reads.MOST_PASSES = 0"
    result = bench("traversal", "paths", "analytics", "algorithms", "social", patch=once)
    assert result.returncode == 0, result.stdout + result.stderr
    report = (tmp_path / "report.md").read_text()
    for case in ("shortest path", "triangles", "algo.MSF", "latest replies", "add a like"):
        assert f"| {case} " in report


def test_a_wrong_answer_fails_the_run(bench):
    shifted = "import bench.reads; bench.reads.plain = lambda rows: [(n + 1,) for n, in rows]"
    result = bench("analytics", "--case=anti join", "--fast-load", patch=shifted)
    assert result.returncode == 1
    assert "Semigraph's answer to the standard query is wrong" in result.stdout
