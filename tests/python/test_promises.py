"""The version rises with each release, and the plugin's layers stay apart."""

import graphlib
import re
import subprocess
import tomllib

import last_release
import pytest
from conftest import ROOT, require, trisect

LAYERS = ["settings", "audio", "listening", "editor", "host"]


def test_the_version_is_later_than_the_last_releases():
    """Or neither a host nor a package manager would see an update."""
    require("history")
    released = subprocess.check_output(
        ["git", "show", f"{last_release.COMMIT}:Cargo.toml"], cwd=ROOT
    )
    then, now = (
        tomllib.loads(manifest.decode())["workspace"]["package"]["version"]
        for manifest in (released, (ROOT / "Cargo.toml").read_bytes())
    )
    assert [*map(int, now.split("."))] > [*map(int, then.split("."))]
    assert trisect("--version").stdout.split() == ["trisect", now]


def imports(path):
    """The files of src/ that one names, outside its tests."""
    text = path.read_text().split("#[cfg(test)]\nmod tests {")[0]
    own = path.parent if path.name in ("mod.rs", "lib.rs") else path.with_suffix("")
    for start, route, last in re.findall(
        r"\b(crate|super|self)((?:::\w+)*)(?:::\{([^}]*)\})?", text
    ):
        base = {"crate": ROOT / "src", "super": own.parent, "self": own}[start]
        for name in re.findall(r"\w+", last) or [""] * bool(route):
            place = base.joinpath(*route.split("::"), name)
            files = (
                f for p in (place, *place.parents) for f in (p / "mod.rs", p.with_suffix(".rs"))
            )
            if (found := next(file for file in files if file.exists())) != path:
                yield found


@pytest.fixture
def graph():
    files = [
        path
        for path in (ROOT / "src").glob("*/**/*.rs")
        if "tests" not in str(path.relative_to(ROOT))
    ]
    return {path: set(imports(path)) for path in files}


def test_no_file_of_the_plugin_imports_itself_by_way_of_others(graph):
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 40


def test_the_layers_import_one_way(graph):
    def layer(path):
        return LAYERS.index(path.relative_to(ROOT / "src").parts[0])

    assert [(a, b) for a, used in graph.items() for b in used if layer(b) > layer(a)] == []
