"""What a user is given: the archive, and the installed bundles."""

import os
import shutil
import subprocess

import pedalboard
from conftest import ROOT, TARGET, music, peak_db, read, write

XTASK = os.environ.get("TRISECT_XTASK", TARGET / "debug/xtask")


def xtask(*arguments):
    return subprocess.check_output([XTASK, *arguments], cwd=ROOT, text=True).splitlines()


def assert_passes_audio(bundle):
    audio = music(0.3)
    assert (
        peak_db(pedalboard.load_plugin(str(bundle), plugin_name="Trisect")(audio, 44_100) - audio)
        < -100
    )


def test_the_archive_works_outside_the_checkout(tmp_path):
    shutil.unpack_archive(xtask("package")[-1], tmp_path)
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
