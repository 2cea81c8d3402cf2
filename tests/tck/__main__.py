"""Prints the failures, then the passes by directory. Exits with 1 if any scenario fails."""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from support import Server
from support.bolt import Bolt, bolt_args, bolt_port

from .runner import MODULE_ARGS, failure
from .scenarios import KIT, directories, scenarios


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tck", description=__doc__)
    parser.add_argument("only", nargs="*", help="run the directories with any of these words")
    parser.add_argument("--bolt", action="store_true", help="send the queries over Bolt")
    arguments = parser.parse_args()
    only = arguments.only
    chosen = [name for name in directories() if not only or any(word in name for word in only)]
    if not chosen:
        print(f"No feature files to run in {KIT}. Set TCK_DIR to the kit's folder.")
        return 1

    passed: Counter[str] = Counter()
    total: Counter[str] = Counter()
    left_out: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder), module_args=[*MODULE_ARGS, *bolt_args()])
        try:
            server.start()
            bolt = Bolt(bolt_port(server)).log_on() if arguments.bolt else None
            for directory in chosen:
                for scenario in scenarios(directory):
                    if scenario.left_out:
                        left_out[scenario.left_out] += 1
                        continue
                    total[directory] += 1
                    if report := failure(scenario, server.redis, bolt):
                        print("FAILED", report, flush=True)
                    else:
                        passed[directory] += 1
        finally:
            server.kill()

    for directory, count in total.items():
        print(f"{directory:40} {passed[directory]:5} / {count}")
    print(f"{'all':40} {passed.total():5} / {total.total()}")
    for reason, count in left_out.items():
        print(f"Left out: {count}, because {reason}.")
    return 0 if passed == total else 1


if __name__ == "__main__":
    sys.exit(main())
