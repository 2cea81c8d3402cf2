"""An installed module loads through its own configuration file."""

import subprocess
from pathlib import Path

from support import module_path

ROOT = Path(__file__).resolve().parents[1]


def test_the_installed_configuration_loads_the_module(tmp_path, start_server):
    prefix = tmp_path / "a prefix"
    subprocess.run([ROOT / "scripts/install", module_path(), prefix], check=True)
    server = start_server(prefix / "share/semigraph/semigraph.conf", module=False)
    assert server.graph().value("CREATE (a:Actor {born: 1986}) RETURN 2020 - a.born") == 34
    assert (prefix / "share/doc/semigraph/docs/commands.md").exists()
    assert "\nredis-module\n" in (prefix / "share/doc/semigraph/THIRD-PARTY-NOTICES").read_text()
