"""The source keeps to the table of layers in docs/architecture.md, and has no import circles."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest
from support.imports import Crate

ROOT = Path(__file__).resolve().parents[1]
CRATE = Crate(ROOT / "src")
LAYERS = re.findall(r"^\| `src/(\w+)", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)


def find_circle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_each_layer_uses_only_those_above_it_in_the_table():
    graph = CRATE.children_graph(())
    assert sorted(LAYERS) == sorted(graph)
    for position, layer in enumerate(LAYERS):
        assert graph[layer] <= set(LAYERS[:position]), layer


@pytest.mark.parametrize("layer", ["bolt", "database", "format", "module"])
def test_no_two_modules_import_each_other(layer):
    for parent in CRATE.code:
        if parent[:1] == (layer,):
            assert find_circle(CRATE.children_graph(parent)) is None, parent


def test_the_stages_of_a_query_point_one_way():
    graph = CRATE.children_graph(("query",))
    # Every stage returns `QueryError`, which wraps the error of each.
    del graph["error"]
    assert find_circle(graph) is None


def test_the_bindings_know_nothing_of_the_module_or_the_database():
    for module in CRATE.code:
        if module[:2] == ("module", "redis"):
            for used in CRATE.uses(module):
                assert used[:2] == ("module", "redis") or used[0] in ("budget", "format"), module


def test_only_the_module_names_the_redis_crate():
    users = {module[0] for module, code in CRATE.code.items() if "redis_module" in code}
    assert users == {"module"}


def test_a_circle_is_found_through_groups_aliases_and_re_exports(tmp_path):
    files = {
        "lib.rs": "mod a; mod b; mod c; pub use b::inner::Thing as Other;",
        "a.rs": "use crate::{c::{self}, Other};",
        "b/mod.rs": "pub mod inner;",
        "b/inner.rs": "pub struct Thing(super::super::a::A);",
        "c.rs": '// use crate::a;\nconst TEXT: &str = "crate::b";',
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    graph = Crate(tmp_path).children_graph(())
    assert graph == {"a": {"b", "c"}, "b": {"a"}, "c": set()}
    assert set(find_circle(graph)) == {"a", "b"}
