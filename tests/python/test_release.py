"""What a user is given: the archive, and the installed bundles."""

import os
import plistlib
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


def test_the_archive_works_outside_the_checkout(tmp_path):
    shutil.unpack_archive(xtask("package", "--no-build")[-1], tmp_path)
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


def test_install_replaces_an_older_version(tmp_path):
    (tmp_path / "Trisect.vst3").mkdir()
    (tmp_path / "Trisect.vst3/stale").touch()
    xtask("install", "--no-build", "--dest", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["Trisect.clap", "Trisect.vst3"]
    assert not (tmp_path / "Trisect.vst3/stale").exists()
    assert_passes_audio(tmp_path / "Trisect.vst3")


def test_the_deb_puts_each_thing_where_hosts_look(tmp_path):
    require("deb")
    deb = xtask("package", "--no-build")[0]
    subprocess.run(["dpkg", "--dry-run", "--install", deb], check=os.geteuid() == 0)
    subprocess.run(["dpkg-deb", "--extract", deb, tmp_path], check=True)
    assert_passes_audio(tmp_path / "usr/lib/vst3/Trisect.vst3")
    assert (tmp_path / "usr/lib/clap/Trisect.clap").is_file()
    version = subprocess.check_output([tmp_path / "usr/bin/trisect", "--version"], text=True)
    field = subprocess.check_output(["dpkg-deb", "--field", deb, "Version"], text=True)
    assert version.split()[1] == field.strip()


def test_the_macos_archive_names_its_bundles_and_installs_itself(tmp_path):
    """With empty files for the programs, which only a Mac can link."""
    require("zip")
    triple = "aarch64-apple-darwin"
    (built := tmp_path / triple / "release").mkdir(parents=True)
    for name in "libtrisect_plugin.dylib", "trisect":
        (built / name).touch()
    elsewhere = os.environ | {"CARGO_TARGET_DIR": str(tmp_path)}
    (archive,) = xtask("package", "--no-build", "--target", triple, env=elsewhere)
    shutil.unpack_archive(archive, tmp_path / "my downloads")
    (folder,) = (tmp_path / "my downloads").iterdir()

    (tmp_path / "xattr").write_text(f'#!/bin/sh\necho "$@" >> {tmp_path}/cleared\n')
    (tmp_path / "xattr").chmod(0o755)
    mac = {"HOME": str(tmp_path / "a user"), "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    for _ in range(2):
        subprocess.run(["sh", folder / "install.sh"], env=mac, check=True, capture_output=True)
    for kind in "vst3", "clap":
        (bundle,) = (tmp_path / "a user/Library/Audio/Plug-Ins" / kind.upper()).iterdir()
        facts = plistlib.loads((bundle / "Contents/Info.plist").read_bytes())
        assert facts["CFBundleIdentifier"] == f"audio.trisect.{kind}"
        assert facts["CFBundleVersion"] == folder.name.split("-")[1]
        assert (bundle / "Contents/MacOS" / facts["CFBundleExecutable"]).exists()
        assert f"-dr com.apple.quarantine {bundle}" in (tmp_path / "cleared").read_text()
