"""Runs the chosen suites. Exits with 1 if Semigraph fails a case, but not for a missed goal."""

import os
import platform
import re
import signal
import sys
import time
from contextlib import closing
from pathlib import Path

from . import chart, markdown
from .options import SEMIGRAPH, Options, parse
from .results import Comparison
from .run import RECIPES, Run, progress
from .suites import DEFAULT_SUITES, SUITES
from .systems.engine import Failed
from .systems.wire import GRAPH


def main() -> int:
    options = parse(list(SUITES), DEFAULT_SUITES, list(RECIPES))
    # Leaving by an exception stops the servers.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(Run(options)) as run:
        try:
            return serve(run, options.serve) if options.serve else measure(run)
        except KeyboardInterrupt:
            return 130


def serve(run: Run, dataset: str) -> int:
    with run.server(SEMIGRAPH, run.dataset(dataset)) as server:
        print(f"Graph {GRAPH} is on port {server.port}; the server's pid is {server.process.pid}.")
        print(f"Stop it with Ctrl-C, or with `kill {os.getpid()}`.", flush=True)
        return server.process.wait()


def measure(run: Run) -> int:
    options = run.options
    sections: list[str] = []
    comparisons: list[Comparison] = []
    has_failed = False

    def show(section: str) -> None:
        sections.append(section)
        print(section, flush=True)

    show(heading(options))
    for name in options.suites:
        start = time.monotonic()
        try:
            for table in SUITES[name](run):
                if table.rows:
                    show(markdown.section(table))
                    if isinstance(table, Comparison):
                        comparisons.append(table)
                        has_failed |= table.has_failure()
        except (Failed, OSError) as error:
            show(f"The suite `{name}` failed: {error}\n")
            has_failed = True
        progress(f"{name} took {time.monotonic() - start:.0f} s")
    if len(sections) == 1:
        progress("no case was chosen: --case looks only in the chosen suites")
        return 1
    show(markdown.summary(comparisons))

    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "report.md").write_text("\n".join(sections))
    if picture := chart.svg(comparisons):
        (options.output / "chart.svg").write_text(picture)
    progress(f"the results are in {options.output}")
    return int(has_failed)


def heading(options: Options) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"Scale {options.scale}, {options.threads} threads for each system, on"
        f" {model[1] if model else platform.machine()} ({os.cpu_count()} cores, {memory:.0f} GiB)."
        f" `>` marks a lower bound: the system was stopped after {options.timeout:g} s.\n"
    )


if __name__ == "__main__":
    sys.exit(main())
