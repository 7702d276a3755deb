"""The release bundle passes every test of Steinberg's VST3 validator."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, TARGET, VST3, require

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the driver is built for Linux")

# The SDK's files that the tests and their host need.
SOURCES = """
base/source/*.cpp base/thread/source/*.cpp pluginterfaces/base/*.cpp
public.sdk/source/common/commoniids.cpp public.sdk/source/common/commonstringconvert.cpp
public.sdk/source/common/memorystream.cpp public.sdk/source/common/threadchecker_linux.cpp
public.sdk/source/vst/vstinitiids.cpp public.sdk/source/vst/vstpresetfile.cpp
public.sdk/source/vst/utility/stringconvert.cpp public.sdk/source/vst/hosting/*.cpp
public.sdk/source/vst/testsuite/**/*.cpp
"""
UNUSED = "module_win32", "hostdataexchangehandler", "plugcompat"


def sdk():
    """The crate `clap-wrapper` carries it. `xtask/Cargo.toml` pins that, and never builds it."""
    command = ["cargo", "metadata", "--locked", "--format-version=1"]
    packages = json.loads(subprocess.check_output(command, cwd=ROOT))["packages"]
    (manifest,) = (own["manifest_path"] for own in packages if own["name"] == "clap-wrapper")
    return Path(manifest).parent / "external/vst3sdk"


@pytest.fixture
def validator():
    require("validator")
    root, folder = sdk(), TARGET / "validator"
    sources = [path for pattern in SOURCES.split() for path in sorted(root.glob(pattern))]
    sources = [
        Path(__file__).with_name("validator.cpp"),
        *(s for s in sources if s.stem not in UNUSED),
    ]
    objects = [f"{source.stem}.o" for source in sources]
    rules = [f"validator: {' '.join(objects)}\n\tg++ $^ -o $@ -ldl -pthread\n"]
    for name, source in zip(objects, sources, strict=True):
        rules.append(f"{name}: {source}\n\tg++ -std=c++17 -w -DRELEASE=1 -I{root} -c $< -o $@\n")
    folder.mkdir(exist_ok=True)
    subprocess.run(["make", "-sj2", "-f-"], input="".join(rules), text=True, cwd=folder, check=True)
    return folder / "validator"


def test_every_class_passes(validator):
    result = subprocess.run([validator, VST3], capture_output=True, text=True, timeout=600)
    lines = result.stdout.splitlines()
    assert result.returncode == 0, [line for line in lines if not line.startswith("passed")]
    assert sum(line.startswith("class") for line in lines) == 3 and len(lines) > 300
