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


def click_solo(desktop, window):
    def brightness():
        return sum(desktop.picture(window).getpixel(PERCUSSIVE_SOLO))

    dark = brightness()
    desktop.act(window, PERCUSSIVE_SOLO, "click 1", "mousemove_relative 0 -250")
    until(lambda: brightness() > 2 * dark, "lit button")


def test_it_plays_and_a_solo_clicked_while_stopped_is_there_after_reopening(tmp_path):
    require("qtractor")
    rate, audio = qtractor.RATE, music(rate=qtractor.RATE)
    source = write(tmp_path / "in.wav", np.pad(audio, ((0, 0), (rate, rate))), rate)
    project = qtractor.new_project(source)
    with qtractor.alone(), virtual_desktop() as desktop:
        with qtractor.opened(desktop, project) as daw:
            window = daw.insert_plugin()
            assert desktop.box(window)[2:] == [1000, 640]
            assert_holds(daw.play(seconds=6), audio)
            keep_screenshot(desktop, window, "qtractor")
            # Stopped, it neither processes nor flushes, and the window must answer all the same.
            time.sleep(1)
            click_solo(desktop, window)
            desktop.close(window)
            daw.save_and_quit()

        with qtractor.opened(desktop, project) as daw:
            stem = stems(source, "--mode", "live")[1]
            assert_holds(daw.play(seconds=6), stem[:, rate : 3 * rate])
            desktop.close(daw.open_editor())
            assert daw.process.poll() is None
