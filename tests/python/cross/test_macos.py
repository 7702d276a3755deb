"""The macOS builds, linked from Linux. Nothing here can run them, so this reads their headers."""

import plistlib

import pytest
from conftest import TARGET
from macholib import mach_o
from macholib.MachO import MachO
from macholib.SymbolTable import SymbolTable

PROCESSORS = {"x86_64": "x86_64", "aarch64": "ARM64"}
ENTRIES = {
    "clap": {b"_clap_entry"},
    "vst3": {b"_GetPluginFactory", b"_bundleEntry", b"_bundleExit"},
}


def checked(path, processor):
    """It is for that processor and for macOS 11, and needs only the system's libraries."""
    binary = MachO(path)
    (header,) = binary.headers
    assert mach_o.CPU_TYPE_NAMES[header.header.cputype] == PROCESSORS[processor]
    commands = {load.cmd: command for load, command, _ in header.commands}
    assert commands[mach_o.LC_BUILD_VERSION].minos == 11 << 16
    assert processor == "x86_64" or mach_o.LC_CODE_SIGNATURE in commands
    libraries = [name for _, _, name in header.walkRelocatables()]
    assert libraries and all(name.startswith(("/usr/lib/", "/System/")) for name in libraries)
    return binary


@pytest.mark.parametrize("processor", PROCESSORS)
def test_the_tool(processor):
    binary = checked(TARGET / f"{processor}-apple-darwin/release/trisect", processor)
    assert binary.headers[0].filetype == "execute"


@pytest.mark.parametrize("kind", ENTRIES)
@pytest.mark.parametrize("processor", PROCESSORS)
def test_a_bundle_has_what_a_host_looks_for(processor, kind):
    contents = TARGET / f"{processor}-apple-darwin/bundled/Trisect.{kind}/Contents"
    facts = plistlib.loads((contents / "Info.plist").read_bytes())
    assert facts["LSMinimumSystemVersion"] == "11.0"
    binary = checked(contents / "MacOS" / facts["CFBundleExecutable"], processor)
    assert ENTRIES[kind] <= {name for _, name in SymbolTable(binary).extdefsyms}
