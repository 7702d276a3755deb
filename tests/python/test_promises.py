"""The promised crates offer all that the last release did, and the plugin's layers stay apart."""

import graphlib
import re
import subprocess
import tomllib

import last_release
import pytest
from conftest import ROOT, TARGET, require, trisect
from public_api import documented

PROMISED = "trisect-separation", "trisect-analysis"
LAYERS = ["settings", "audio", "listening", "editor", "host"]


def test_a_program_written_against_the_last_release_still_compiles(tmp_path):
    require("history")
    last_release.unpack(tmp_path)
    then = documented(tmp_path, TARGET / "api", *PROMISED)
    now = documented(ROOT, TARGET / "api", *PROMISED, internal=["trisect-midi"])
    assert len(then) > 300
    assert sorted(then - now) == []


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


BEFORE = """
pub struct Open { pub a: u8 }
#[non_exhaustive] #[derive(Clone)] pub struct Growing { pub a: u8 }
pub enum Closed { A, B }
#[non_exhaustive] pub enum Kinds { A, B }
impl Open { pub const fn new(a: u8) -> Self { Self { a } } }
"""
BREAKS = [
    ("Open { pub a: u8 }", "Open { pub a: u8, pub b: () }", "{ a }", "{ a, b: () }"),
    ("Growing { pub a: u8 }", "Growing { pub a: u16 }"),
    ("Growing { pub a: u8 }", "Growing { pub a: u8, b: std::rc::Rc<u8> }"),
    ("#[derive(Clone)]", ""),
    ("Closed { A, B }", "Closed { A, B, C }"),
    ("Kinds { A, B }", "Kinds { A, C, B }"),
    ("const fn", "fn"),
    ("new(a: u8)", "new(a: u8, _: u8)"),
    ("pub enum Closed", "enum Closed"),
]
ADDITIONS = ("Growing { pub a: u8 }", "Growing { pub a: u8, pub b: u8 }")
ADDITIONS += (
    "Kinds { A, B }",
    "Kinds { A, B, C }",
    "new(a: u8)",
    "new(b: u8)",
    "{ a }",
    "{ a: b }",
)


def test_the_check_tells_breaks_from_additions(tmp_path):
    (tmp_path / "Cargo.toml").write_text('[package]\nname = "toy"\n[lib]\npath = "lib.rs"')

    def promises(*edits):
        source = BEFORE
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            source = source.replace(old, new)
        (tmp_path / "lib.rs").write_text(source)
        return documented(tmp_path, tmp_path / "target", "toy")

    before = promises()
    assert before < promises(*ADDITIONS)
    assert [edits for edits in BREAKS if before <= promises(*edits)] == []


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
