"""What a user is given: the archive, and the installed bundles."""

import os
import plistlib
import re
import shutil
import subprocess

import pytest
from conftest import ROOT, imported, music, peak_db, read, require, write, xtask


def assert_passes_audio(bundle):
    audio, pedalboard = music(0.3), imported("pedalboard")
    assert (
        peak_db(pedalboard.load_plugin(str(bundle), plugin_name="Trisect")(audio, 44_100) - audio)
        < -100
    )


@pytest.fixture(scope="module")
def packages():
    require("packages")
    return xtask("package", "--no-build")


def test_the_archive_works_outside_the_checkout(packages, tmp_path):
    shutil.unpack_archive(packages[-1], tmp_path)
    (folder,) = tmp_path.iterdir()
    assert_passes_audio(folder / "Trisect.vst3")
    write(tmp_path / "in.wav", music(0.3))
    subprocess.run(
        [folder / "trisect", "separate", "in.wav", "--out", "."], cwd=tmp_path, check=True
    )
    assert peak_db(read(tmp_path / "in.harmonic.wav")) > -20
    assert (folder / "Trisect.clap").exists() and "MIT" in (folder / "LICENSE").read_text()
    notices = (folder / "THIRD-PARTY-LICENSES.txt").read_text(encoding="utf-8")
    assert "symphonia" in notices and "Mozilla Public License" in notices
    assert "UBUNTU FONT LICENCE" in notices and "Source Foundry" in notices, "the fonts' own"


def test_install_replaces_an_older_version(tmp_path):
    (tmp_path / "Trisect.vst3").mkdir()
    (tmp_path / "Trisect.vst3/stale").touch()
    xtask("install", "--no-build", "--dest", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["Trisect.clap", "Trisect.vst3"]
    assert not (tmp_path / "Trisect.vst3/stale").exists()
    assert_passes_audio(tmp_path / "Trisect.vst3")


def test_the_deb_puts_each_thing_where_hosts_look(packages, tmp_path):
    require("deb")
    deb = packages[0]
    # dpkg wants the system's own programs, which are not on every PATH.
    system = os.environ | {"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}
    subprocess.run(["dpkg", "--dry-run", "--install", deb], env=system, check=os.geteuid() == 0)
    subprocess.run(["dpkg-deb", "--extract", deb, tmp_path], check=True)
    assert_passes_audio(tmp_path / "usr/lib/vst3/Trisect.vst3")
    assert (tmp_path / "usr/lib/clap/Trisect.clap").is_file()
    version = subprocess.check_output([tmp_path / "usr/bin/trisect", "--version"], text=True)
    field = subprocess.check_output(["dpkg-deb", "--field", deb, "Version"], text=True)
    assert version.split()[1] == field.strip()


def test_the_windows_installer_names_its_files_with_backslashes():
    """Linux's makensis takes either kind of slash, so building it here would not tell."""
    script = (ROOT / "packaging/installer.nsi").read_text()
    paths = re.findall(r'"(\$\{(?:SOURCE|NSISDIR)\}[^"]*)"', script)
    assert len(paths) > 4 and [path for path in paths if "/" in path] == []


@pytest.fixture(scope="module")
def macos_folder(tmp_path_factory):
    """The unpacked archive, with empty files for the programs, which only a Mac can link."""
    require("packages", "zip")
    triple, target = "aarch64-apple-darwin", tmp_path_factory.mktemp("macos")
    (built := target / triple / "release").mkdir(parents=True)
    for name in "libtrisect_plugin.dylib", "trisect":
        (built / name).touch()
    elsewhere = os.environ | {"CARGO_TARGET_DIR": str(target)}
    (archive,) = xtask("package", "--no-build", "--target", triple, env=elsewhere)
    shutil.unpack_archive(archive, target / "my downloads")
    (folder,) = (target / "my downloads").iterdir()
    return folder


@pytest.fixture
def home(tmp_path):
    (tmp_path / "a user").mkdir()
    return tmp_path / "a user"


def install_on_a_mac(folder, home, *flags, shell="/bin/zsh"):
    """Twice, since the second time must change nothing. Returns what it said."""
    (home.parent / "xattr").write_text(f'#!/bin/sh\necho "$@" >> {home.parent}/cleared\n')
    (home.parent / "xattr").chmod(0o755)
    mac = {"HOME": str(home), "PATH": f"{home.parent}:{os.environ['PATH']}", "SHELL": shell}
    command = ["sh", folder / "install.sh", *flags]
    return [subprocess.check_output(command, env=mac, text=True) for _ in range(2)][0]


def test_the_macos_archive_names_its_bundles_and_installs_itself(macos_folder, home):
    install_on_a_mac(macos_folder, home)
    for kind in "vst3", "clap":
        (bundle,) = (home / "Library/Audio/Plug-Ins" / kind.upper()).iterdir()
        facts = plistlib.loads((bundle / "Contents/Info.plist").read_bytes())
        assert facts["CFBundleIdentifier"] == f"audio.trisect.{kind}"
        assert facts["CFBundleVersion"] == macos_folder.name.split("-")[1]
        assert (bundle / "Contents/MacOS" / facts["CFBundleExecutable"]).exists()
        assert f"-dr com.apple.quarantine {bundle}" in (home.parent / "cleared").read_text()


@pytest.mark.parametrize(("shell", "name"), [("/bin/zsh", ".zprofile"), ("/bin/bash", ".profile")])
def test_on_macos_a_new_terminal_finds_the_tool(macos_folder, home, shell, name):
    (home / name).write_text("KEPT=yes")
    assert name in install_on_a_mac(macos_folder, home, shell=shell)
    assert (home / ".local/bin/trisect").is_file()
    command = ["/bin/sh", "-c", f'. "$HOME/{name}"; echo "$KEPT $PATH"']
    found = subprocess.check_output(command, env={"HOME": str(home), "PATH": "/bin"}, text=True)
    assert found.strip() == f"yes /bin:{home}/.local/bin"


def test_on_macos_another_shells_user_is_told_where_the_tool_is(macos_folder, home):
    said = install_on_a_mac(macos_folder, home, shell="/usr/local/bin/fish")
    assert f"add {home}/.local/bin to your PATH" in said


def test_on_macos_the_installer_can_fill_ableton_lives_panel(macos_folder, home):
    assert "Found no settings" in install_on_a_mac(macos_folder, home, "--live-panel")
    (live := home / "Library/Preferences/Ableton/Live 11.3.4").mkdir(parents=True)
    (options := live / "Options.txt").write_text("-EnableArmOnSelection")
    install_on_a_mac(macos_folder, home)
    assert options.read_text() == "-EnableArmOnSelection"
    install_on_a_mac(macos_folder, home, "--live-panel")
    assert options.read_text() == "-EnableArmOnSelection\n-_PluginAutoPopulateThreshold=128\n"
