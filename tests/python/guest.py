"""What the editor owes its host on any system, tried in the small host of dev/hosts.

A test module that star-imports these provides `desktop`, and `command` to start that host with.
"""

import subprocess
import threading
import time

import pytest
from conftest import TARGET
from desktop import DRAG, EXPORT, MIX_KNOB, MIX_VALUE, PRESETS, until


class Host:
    def __init__(self, desktop, command):
        self.desktop, self.lines = desktop, []
        self.process = desktop.start(*command, stdin=subprocess.PIPE, text=True, bufsize=1)
        threading.Thread(target=self._listen, daemon=True).start()
        until(lambda: self.lines, "first word from the host")

    def _listen(self):
        for line in self.process.stdout:
            self.lines.append(line.strip())

    def order(self, order, answer):
        before = self.lines.count(answer)
        print(order, file=self.process.stdin)
        until(lambda: self.lines.count(answer) > before, f"{answer!r} after {self.lines}")

    def open(self):
        self.order("open 0", "opened")
        return self.desktop.editor()

    def edits(self):
        return [float(line[12:].split(")")[0]) for line in self.lines if "PerformEdit" in line]

    def wait_for_edit(self, value):
        until(lambda: self.edits()[-1:] == [pytest.approx(value, abs=0.01)], f"edit to {value}")

    def end(self):
        self.process.stdin.close()
        assert self.process.wait(timeout=60) == 0
        assert not [line for line in self.lines if "off the UI thread" in line]


def ask_to_export_a_preset(desktop, window):
    desktop.act(window, PRESETS, "click 1")
    desktop.act(window, EXPORT, "click 1")


def keep_screenshot(desktop, window, name):
    (TARGET / "screenshots").mkdir(exist_ok=True)
    desktop.picture(window).save(TARGET / f"screenshots/{name}.png")


def test_the_editor_opens_closes_and_reopens(desktop, command):
    host = Host(desktop, command)
    for _ in range(3):
        window = host.open()
        assert desktop.box(window)[2:] == [1000, 640]
        host.order("close 0", "closed")
        until(lambda window=window: not desktop.exists(window), "closing")
    host.end()


def test_two_editors_are_open_at_once_and_one_works_on_without_the_other(desktop, command):
    host = Host(desktop, command)
    first = host.open()
    host.order("open 1", "opened")
    (second,) = until(lambda: set(desktop.windows()) - {first}, "second window")
    desktop.run("wmctrl", "-ir", first, "-e", "0,0,0,-1,-1")
    desktop.run("wmctrl", "-ir", second, "-e", "0,1050,0,-1,-1")
    until(lambda: desktop.box(second)[0] >= 1050, "second window in its place")
    desktop.drawn(first)
    desktop.drawn(second)
    host.order("close 0", "closed")
    desktop.act(second, MIX_KNOB, *DRAG, "key space")
    host.wait_for_edit(0.7)
    until(lambda: "space" in host.lines, "space bar")
    host.end()


def test_the_space_bar_reaches_the_host_unless_a_value_is_being_typed(desktop, command):
    host = Host(desktop, command)
    window = host.open()

    def press_space(expected):
        desktop.run("xdotool", "key", "space")
        time.sleep(0.4)
        until(lambda: host.lines.count("space") == expected, f"space bar number {expected}")

    desktop.act(window, MIX_KNOB)
    press_space(1)
    desktop.act(window, MIX_KNOB, *DRAG)
    host.wait_for_edit(0.7)
    until(lambda: "EndEdit" in host.lines, "end to the gesture")
    press_space(2)
    desktop.act(window, MIX_VALUE, "click 1", "type 35")
    press_space(2)
    desktop.act(window, MIX_VALUE, "key Return")
    host.wait_for_edit(0.35)
    press_space(3)
    assert host.lines.count("BeginEdit") == host.lines.count("EndEdit") == 2
    keep_screenshot(desktop, window, f"{desktop.name}-100")
    host.end()


def test_while_audio_runs_the_host_reads_back_what_the_window_has_just_set(desktop, command):
    """Cubase does so as the gesture ends, before it has sent the edit to `process`."""
    host = Host(desktop, command)
    host.order("start 0", "started")
    desktop.act(host.open(), MIX_KNOB, *DRAG)
    until(lambda: "EndEdit" in host.lines, "end to the gesture")
    host.order("read 0", "reads 0.7")
    host.end()


def test_closing_in_mid_drag_ends_the_gesture(desktop, command):
    host = Host(desktop, command)
    desktop.act(host.open(), MIX_KNOB, *DRAG[:-1])
    host.wait_for_edit(0.7)
    host.order("close 0", "EndEdit")
    desktop.run("xdotool", "mouseup", "1")
    host.end()


def test_at_150_percent_the_frame_fits_the_editor_and_the_pointer_is_true(desktop, command):
    desktop.scale_to_150_percent()
    host = Host(desktop, command)
    window = host.open()
    until(lambda: desktop.box(window)[2:] == [1500, 960], "larger window")
    time.sleep(1)
    desktop.act(window, MIX_KNOB, *DRAG, zoom=1.5)
    host.wait_for_edit(0.8)
    keep_screenshot(desktop, window, f"{desktop.name}-150")
    host.end()
