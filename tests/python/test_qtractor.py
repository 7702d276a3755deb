"""A real DAW: Qtractor scans the CLAP, inserts it, shows its window, plays, saves and reopens."""

import subprocess
import time
from pathlib import Path

import numpy as np
import qtractor
from conftest import CLAP, music, peak_db, require, stems, write
from desktop import PERCUSSIVE_SOLO, until, virtual_desktop
from guest import keep_screenshot
from scipy import signal


def test_its_scanner_learns_that_there_is_a_window():
    require("qtractor")
    (scanner,) = Path("/usr/lib").glob("**/qtractor/qtractor_plugin_scan")
    lines = subprocess.check_output(scanner, input=f"CLAP:{CLAP}\n", text=True).splitlines()
    assert ["GUI" in line.split("|")[5] for line in lines] == [True] * 3


def assert_holds(recording, expected):
    start = signal.correlate(recording[0], expected[0], "valid").argmax()
    assert peak_db(expected) > -30
    assert peak_db(recording[:, start:][:, : expected.shape[1]] - expected) < -90


def test_a_solo_clicked_in_the_window_plays_the_tools_stem_before_and_after_reopening(tmp_path):
    require("qtractor")
    rate = qtractor.RATE
    source = write(tmp_path / "in.wav", np.pad(music(rate=rate), ((0, 0), (rate, rate))), rate)
    expected = stems(source, "--mode", "live")[1][:, rate : 3 * rate]
    with virtual_desktop() as desktop, qtractor.running(desktop, source) as daw:
        daw.start()
        window = daw.insert_plugin()
        assert desktop.box(window)[2:] == [1000, 640]
        # Stopped, it neither processes nor flushes, and the window must answer all the same.
        time.sleep(0.5)
        dark = desktop.picture(window).getpixel(PERCUSSIVE_SOLO)
        desktop.act(window, PERCUSSIVE_SOLO, "click 1", "mousemove_relative 0 -300")
        until(
            lambda: sum(desktop.picture(window).getpixel(PERCUSSIVE_SOLO)) > 2 * sum(dark), "solo"
        )
        assert_holds(daw.play(), expected)
        keep_screenshot(desktop, window, "qtractor")
        desktop.close(window)
        daw.save_and_quit()

        daw.start()
        assert_holds(daw.play(), expected)
        desktop.close(daw.open_editor())
        assert daw.process.poll() is None
