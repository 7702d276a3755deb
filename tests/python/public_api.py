"""Lists what a crate promises, from rustdoc's JSON: a fact a line. A release may only add lines."""

import json
import os
import subprocess
import sys

UNSEEN_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin"}


def documented(source, target, *promised, internal=()):
    """Rustdoc's JSON is not stable yet, but the same toolchain writes both sides.

    Of the `internal` packages, only what a promised one re-exports is listed.
    """
    packages = [*promised, *internal]
    flags = {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": "-Zunstable-options --output-format=json"}
    command = ["cargo", "doc", "--quiet", "--no-deps", *(f"-p{name}" for name in packages)]
    environment = os.environ | flags | {"CARGO_TARGET_DIR": str(target)}
    subprocess.run(command, cwd=source, env=environment, check=True, stdout=sys.stderr)
    paths = [target / f"doc/{name.replace('-', '_')}.json" for name in packages]
    crates = [json.loads(path.read_text()) for path in paths]
    for path in paths:
        path.unlink()
    return {fact for crate in crates[: len(promised)] for fact in facts(crate, crates)}


def _spelled(value):
    """Without what a caller cannot see: item numbers, module paths and the names of arguments."""
    if isinstance(value, list):
        return [_spelled(one) for one in value]
    if not isinstance(value, dict):
        return value
    kept = {name: _spelled(one) for name, one in value.items() if name not in ("id", "has_body")}
    if "path" in kept:
        kept["path"] = kept["path"].split("::")[-1]
    if "is_c_variadic" in kept:
        kept["inputs"] = [(name == "self", kind) for name, kind in kept["inputs"]]
    return kept


def reexported(name, path, crates):
    """The facts of an item that another crate defines."""
    for crate in crates:
        for number, known in crate["paths"].items():
            if known["path"] == name and number in crate["index"]:
                return facts(crate, crates, number, path)
    return [f"{path} has {name[-1]}"]


def facts(crate, crates, start=None, prefix=""):
    def walk(number, path):
        item = crate["index"][str(number)]
        ((kind, inner),) = item["inner"].items()
        if kind == "use" and str(inner["id"]) in crate["index"]:
            yield from walk(inner["id"], path)
            return
        if kind == "use":
            yield from reexported(crate["paths"][str(inner["id"])]["path"], path, crates)
            return
        if kind == "impl":
            yield from implemented(inner, path)
            return
        path = f"{path}::{item['name']}"
        if kind == "module":
            members = inner["items"]
        elif kind in ("struct", "enum", "variant", "trait"):
            members = yield from composed(item, kind, inner, path)
        else:
            members, inner = [], dict(inner)
            if inner.get("header", {}).get("is_const"):
                yield f"{path} is const"
            if "header" in inner:
                inner["header"] = inner["header"] | {"is_const": None}
            inner.pop("value", None), inner.pop("const", None)
            yield f"{path} is the {kind} {json.dumps(_spelled(inner))}"
        for member in members:
            yield from walk(member, path)

    def composed(item, kind, inner, path):
        shape = inner.get("kind", {})
        shape = next(iter(shape.values())) if isinstance(shape, dict) and shape else []
        fields = shape.get("fields", []) if isinstance(shape, dict) else shape
        is_hiding = None in fields or (isinstance(shape, dict) and shape["has_stripped_fields"])
        shown = [field for field in fields if field is not None]
        members = [*shown, *inner.get("variants", []), *inner.get("items", [])]
        names = [crate["index"][str(member)]["name"] for member in members]
        yield f"{path} is a {kind} {json.dumps(_spelled(inner.get('generics')))}"
        if "non_exhaustive" not in item["attrs"] and not is_hiding:
            yield f"{path} has exactly {names}"
        # A variant's place is its number.
        yield from (
            f"{path}::{name} is number {n}" for n, name in enumerate(names) if kind == "enum"
        )
        return members + inner.get("impls", [])

    def implemented(inner, path):
        if inner["trait"] is None:
            for member in inner["items"]:
                yield from walk(member, path)
        elif not inner["blanket_impl"] and not inner["is_negative"]:
            trait = _spelled(inner["trait"])
            if trait["path"] not in UNSEEN_TRAITS:
                yield f"{path} implements {json.dumps(trait)}"

    return walk(start or crate["root"], prefix)
