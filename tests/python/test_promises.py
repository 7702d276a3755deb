"""The version rises with each release, and imports point one way."""

import graphlib
import re
import subprocess
import tomllib

import last_release
import pytest
from conftest import ROOT, require, trisect

# For each crate's sources, its modules from the lowest up. Any that is not listed lies under them.
LAYERS = {
    "src": ["settings", "audio", "listening", "editor", "host"],
    "crates/separation/src": ["stft", "splits", "synthesis", "chain", "separator", "training"],
}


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


def imports(root, path):
    """The files under `root` that one names, outside its tests. It leaves out the crate's root."""
    text = path.read_text().split("#[cfg(test)]\nmod tests {")[0]
    own = path.parent if path.name in ("mod.rs", "lib.rs") else path.with_suffix("")
    for start, route, last in re.findall(
        r"\b(crate|super|self)((?:::\w+)*)(?:::\{([^}]*)\})?", text
    ):
        base = {"crate": root, "super": own.parent, "self": own}[start]
        for name in re.findall(r"\w+", last) or [""] * bool(route):
            place = base.joinpath(*route.split("::"), name)
            modules = (p for p in (place, *place.parents) if root in p.parents)
            files = (f for p in modules for f in (p / "mod.rs", p.with_suffix(".rs")))
            if (found := next((file for file in files if file.exists()), path)) != path:
                yield found


def graph(folder):
    root = ROOT / folder
    files = [path for path in root.rglob("*.rs") if "tests" not in str(path.relative_to(root))]
    return {path: set(imports(root, path)) for path in files if path.name != "lib.rs"}


@pytest.mark.parametrize("folder", LAYERS)
def test_no_file_imports_itself_by_way_of_others(folder):
    assert len(list(graphlib.TopologicalSorter(graph(folder)).static_order())) > 40


@pytest.mark.parametrize(("folder", "layers"), LAYERS.items())
def test_the_layers_import_one_way(folder, layers):
    def layer(path):
        name = path.relative_to(ROOT / folder).parts[0].removesuffix(".rs")
        return layers.index(name) if name in layers else -1

    imported = graph(folder).items()
    assert [(a, b) for a, used in imported for b in used if layer(b) > layer(a)] == []


def test_the_splits_maths_knows_nothing_of_the_scheduler():
    files = (ROOT / "crates/separation/src/splits").rglob("*.rs")
    scheduled = {path.name for path in files if "schedule::" in path.read_text()}
    assert scheduled == {"mod.rs", "masker.rs"}
