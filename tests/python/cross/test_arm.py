"""The tool on aarch64, under qemu: its NEON code gives what x86-64 does."""

import subprocess

import pytest
from conftest import TARGET
from same import FLAGS, assert_same_analysis, assert_same_stems


def run(*arguments, cwd):
    command = ["qemu-aarch64", TARGET / "aarch64-unknown-linux-gnu/debug/trisect", *arguments]
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True)


@pytest.mark.parametrize("flags", FLAGS, ids=" ".join)
def test_the_stems_are_the_same(tmp_path, flags):
    assert_same_stems(run, tmp_path, flags)


def test_the_analysis_is_the_same(tmp_path):
    assert_same_analysis(run, tmp_path)
