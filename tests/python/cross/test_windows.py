"""The Windows build under Wine: the bundles, the editor, the tool and both ways to install."""

import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest
from conftest import PARTS, TARGET, music, peak_db, read, require, write, xtask
from desktop import until
from guest import *  # noqa: F403
from guest import Host, ask_to_export_a_preset
from needs import Need
from same import FLAGS, assert_same_analysis, assert_same_stems
from wine import DRIVE, compiled, started

TRIPLE = "x86_64-pc-windows-gnu"
BUILT = TARGET / TRIPLE
HOST, TOOL = BUILT / "debug/editor-host.exe", BUILT / "release/trisect.exe"
LIBRARY = "Trisect.vst3/Contents/x86_64-win/Trisect.vst3"
COMMON = DRIVE / "Program Files/Common Files"
ENVIRONMENT = r"HKLM\System\CurrentControlSet\Control\Session Manager\Environment"


@pytest.fixture
def wine():
    with started() as wine:
        yield wine


@pytest.fixture
def desktop(wine):
    return wine.desktop


@pytest.fixture
def command():
    return ["wine", HOST, f"Z:{BUILT}/bundled/{LIBRARY}"]


def test_the_host_tests_pass_on_the_bundles(wine):
    wine.desktop.env["TRISECT_BUNDLES"] = f"Z:{BUILT}/bundled"
    output = wine.run(os.environ["TRISECT_HOST_TESTS"], "--quiet").stdout
    assert int(re.search(r"ok\. (\d+) passed; 0 failed", output)[1]) >= 30


def test_with_no_display_the_plugin_is_refused_and_the_host_lives(desktop, command):
    desktop.env["DISPLAY"] = ""
    host = Host(desktop, command)
    if host.lines == ["created"]:
        host.order("open 0", "not attached")
    else:
        assert host.lines == ["not created"]
    host.end()


def test_a_dialog_belongs_to_the_hosts_window_and_goes_when_the_plugin_does(desktop, command):
    host = Host(desktop, command)
    window = host.open()
    ask_to_export_a_preset(desktop, window)
    (dialog,) = until(lambda: set(desktop.windows()) - {window}, "dialog")
    owner = desktop.run("xprop", "-id", dialog, "WM_TRANSIENT_FOR").stdout.split()[-1]
    assert owner == hex(int(window, 16))
    host.order("unload 0", "unloaded")
    until(lambda: not desktop.windows(), "empty desktop")
    time.sleep(0.5)
    host.end()


def test_the_programs_need_no_library_that_windows_lacks():
    for program in TOOL, BUILT / "bundled/Trisect.clap":
        headers = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", program], text=True)
        names = re.findall(r"dll name: (\S+)", headers.lower())
        assert "kernel32.dll" in names
        assert not [name for name in names if name.startswith(("vcruntime", "libgcc", "libwinp"))]


def test_the_tool_gives_what_it_gives_on_linux(wine, tmp_path):
    def run(*arguments, cwd):
        return wine.run(TOOL, *arguments, cwd=cwd)

    for index, flags in enumerate(FLAGS):
        (tmp_path / str(index)).mkdir()
        assert_same_stems(run, tmp_path / str(index), flags)
    assert_same_analysis(run, tmp_path)


def test_the_tool_takes_names_in_any_script(wine, tmp_path):
    name, audio = "Björk – 夜に駆ける 🎸", music(0.5)
    write(tmp_path / f"{name}.wav", audio)
    wine.run(TOOL, "separate", f"{name}.wav", "--out", "Стемы", cwd=tmp_path)
    parts = [read(tmp_path / f"Стемы/{name}.{part}.wav") for part in PARTS]
    assert peak_db(sum(parts) - audio) < -100
    assert name in wine.run(TOOL, "analyze", f"{name}.wav", cwd=tmp_path).stdout


@contextmanager
def held_open(desktop, folder, name):
    """As a DAW holds a clip: others may read it, but not change or remove it."""
    program = compiled("hold.c", BUILT / "hold.exe")
    holder = desktop.start("wine", program, name, cwd=folder, stdin=subprocess.PIPE)
    assert b"holding" in holder.stdout.readline()
    yield
    holder.communicate(b"\n")


def test_a_file_that_is_open_elsewhere_can_be_read_and_is_never_half_replaced(wine, tmp_path):
    write(tmp_path / "in.wav", music(0.5))
    with held_open(wine.desktop, tmp_path, "in.wav"):
        wine.run(TOOL, "separate", "in.wav", "--out", "out", cwd=tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    with held_open(wine.desktop, tmp_path / "out", "in.percussive.wav"):
        flags = "--out", "out", "--force", "--beta", "5"
        result = wine.run(TOOL, "separate", "in.wav", *flags, cwd=tmp_path, check=False)
    assert result.returncode == 1 and "in.percussive.wav" in result.stderr
    assert "another program" in result.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.fixture
def older_copy(wine):
    """In the user's own folder, with nothing in the common one."""
    for folder in COMMON / "VST3", COMMON / "CLAP", DRIVE / "Program Files/Trisect":
        shutil.rmtree(folder, ignore_errors=True)
    (local,) = DRIVE.glob("users/*/AppData/Local")
    (older := local / "Programs/Common/VST3/Trisect.vst3").mkdir(parents=True, exist_ok=True)
    (older / "stale").touch()
    return older


def assert_installs_and_spares_a_loaded_plugin(wine, older_copy, *install):
    wine.run(*install)
    assert (COMMON / "CLAP/Trisect.clap").is_file() and not older_copy.exists()
    host = Host(wine.desktop, ["wine", HOST, f"C:/Program Files/Common Files/VST3/{LIBRARY}"])
    assert host.lines == ["created"]
    (mark := COMMON / "VST3/Trisect.vst3/mark").touch()
    refusal = wine.run(*install, check=False)
    assert refusal.returncode != 0 and mark.exists()
    host.end()
    wine.run(*install)
    assert [path.name for path in (COMMON / "VST3").iterdir()] == ["Trisect.vst3"]
    assert (COMMON / "VST3" / LIBRARY).exists() and not mark.exists()
    return refusal


def test_xtask_installs_where_big_daws_look(wine, older_copy):
    install = BUILT / "debug/xtask.exe", "install", "--from", f"Z:{BUILT}/bundled"
    refusal = assert_installs_and_spares_a_loaded_plugin(wine, older_copy, *install)
    assert "close any host" in refusal.stderr


def set_system_path(wine, path):
    wine.run("reg", "add", ENVIRONMENT, "/v", "Path", "/t", "REG_EXPAND_SZ", "/d", path, "/f")


def system_path(wine):
    listed = wine.run("reg", "query", ENVIRONMENT, "/v", "Path").stdout
    return listed.split("REG_EXPAND_SZ")[1].strip()


def test_the_installer_installs_and_uninstalls(wine, older_copy):
    require(Need("the installer", "makensis zip"))
    setup, archive = xtask("package", "--no-build", "--target", TRIPLE)
    assert archive.endswith("windows-x86_64.zip") and os.path.exists(archive)
    set_system_path(wine, r"%SystemRoot%\system32")
    assert_installs_and_spares_a_loaded_plugin(wine, older_copy, setup, "/S")
    home = DRIVE / "Program Files/Trisect"
    assert system_path(wine) == r"%SystemRoot%\system32;C:\Program Files\Trisect"
    version = wine.run("cmd", "/c", "trisect", "--version", cwd=DRIVE).stdout.split()[1]
    assert f"trisect-{version}-" in setup
    entry = r"HKLM\Software\Microsoft\Windows\CurrentVersion\Uninstall\Trisect"
    listed = wine.run("reg", "query", entry, "/reg:64").stdout
    assert "uninstall.exe" in listed and version in listed
    # Other installers have since made the PATH longer than a string in NSIS.
    later = "".join(rf";C:\Programme {n}\bin" for n in range(80))
    set_system_path(wine, system_path(wine) + later)

    wine.run(home / "uninstall.exe", "/S")
    until(lambda: not home.exists(), "removal")
    assert not [*COMMON.glob("VST3/*"), *COMMON.glob("CLAP/*")]
    until(lambda: wine.run("reg", "query", entry, "/reg:64", check=False).returncode, "removal")
    assert system_path(wine) == r"%SystemRoot%\system32" + later
