"""A virtual display with a window manager, and a hand to use it with."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from conftest import CLAP, VST3, require
from PIL import ImageGrab

# Places in the window at its default size, in points.
MIX_KNOB, MIX_VALUE, ZOOM, ZOOM_150 = (773, 585), (773, 618), (886, 23), (886, 140)
SAVE_MIDI, DRAG_MIDI, PERCUSSIVE_SOLO = (718, 23), (772, 23), (898, 224)
PRESETS, EXPORT = (220, 23), (548, 176)
DRAG = ["mousedown 1", "mousemove_relative 0 15", "mousemove_relative 0 45", "mouseup 1"]


def until(probe, what):
    deadline = time.monotonic() + 60
    while not (found := probe()):
        assert time.monotonic() < deadline, f"no {what}"
        time.sleep(0.03)
    return found


class Desktop:
    name = "x11"

    def __init__(self, display):
        self.display, self.env, self.processes = display, os.environ | {"DISPLAY": display}, []

    def start(self, *command, **options):
        command = list(map(str, command))
        process = subprocess.Popen(command, env=self.env, stdout=subprocess.PIPE, **options)
        self.processes.append(process)
        return process

    def run(self, *command):
        return subprocess.run(list(map(str, command)), env=self.env, capture_output=True, text=True)

    def start_window_manager(self):
        """Openbox names itself before it will manage a window, so this waits until it has."""
        self.start("openbox")

        def manages_a_window():
            probe, deadline = self.start("xev", "-event", "button"), time.monotonic() + 1
            while not (is_managed := self.windows()) and time.monotonic() < deadline:
                time.sleep(0.03)
            probe.kill()
            probe.wait()
            return is_managed

        until(lambda: self.run("wmctrl", "-m").returncode == 0, "window manager")
        until(manages_a_window, "managed window")
        until(lambda: not self.windows(), "empty desktop")

    def scale_to_150_percent(self):
        name = "RESOURCE_MANAGER"
        self.run("xprop", "-root", "-f", name, "8s", "-set", name, "Xft.dpi: 144")

    def windows(self):
        return [line.split()[0] for line in self.run("wmctrl", "-l").stdout.splitlines()]

    def host(self, openings=1, load="", save=""):
        require("dawdreamer")
        script = Path(__file__).with_name("editor_host.py")
        return self.start(sys.executable, script, VST3, openings, load, save)

    def clap_host(self, manner):
        script = Path(__file__).with_name("clap_editor_host.py")
        return self.start(sys.executable, script, CLAP, manner)

    def innermost(self, window):
        tree = self.run("xwininfo", "-tree", "-id", window).stdout
        return re.search(r'^ +(0x\w+) "Trisect"', tree, re.MULTILINE)[1]

    def zoom_in(self, window):
        self.act(window, ZOOM, "click 1")
        self.act(window, ZOOM_150, "click 1")

    def box(self, window):
        """All zeros for a window that is gone, which the window manager may still list."""
        lines = [
            line.split(":") for line in self.run("xwininfo", "-id", window).stdout.splitlines()
        ]
        facts = {line[0].strip(): line[-1] for line in lines}
        names = ["Absolute upper-left X", "Absolute upper-left Y", "Width", "Height"]
        return [int(facts.get(name, 0)) for name in names]

    def exists(self, window):
        return self.run("xwininfo", "-id", window).returncode == 0

    def picture(self, window):
        x, y, width, height = self.box(window)
        return width and ImageGrab.grab((x, y, x + width, y + height), xdisplay=self.display)

    def is_drawn(self, window):
        """Looks for the Harmonic and Percussive colours, which a blank window does not have."""
        if not (picture := self.picture(window)):
            return False
        picture = np.array(picture)
        colours = [(86, 180, 233), (230, 159, 0)]
        return all((picture[..., :3] == colour).all(axis=2).any() for colour in colours)

    def drawn(self, window):
        until(lambda: self.is_drawn(window), "picture")

    def editor(self):
        return until(lambda: next(filter(self.is_drawn, self.windows()), None), "drawn window")

    def act(self, window, place, *actions, zoom=1):
        x, y, *_ = self.box(window)
        move = f"mousemove {x + round(place[0] * zoom)} {y + round(place[1] * zoom)}"
        for action in [move, *actions]:
            self.run("xdotool", *action.split())
            time.sleep(0.4)

    def close(self, window):
        self.run("wmctrl", "-ic", window)
        until(lambda: not self.exists(window), "closing")


@contextmanager
def virtual_desktop():
    require("desktop")
    # A server that resets whenever its last client leaves drops the one that is just connecting.
    options = ["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "2200x1400x24"]
    server = subprocess.Popen(["Xvfb", *options], stdout=subprocess.PIPE, text=True)
    desktop = Desktop(f":{server.stdout.readline().strip()}")
    try:
        desktop.start_window_manager()
        yield desktop
    finally:
        for process in desktop.processes:
            process.kill()
            process.wait()
        # Xvfb can sleep through a signal that comes just as it goes idle.
        until(lambda: server.terminate() or server.poll() is not None, "end to the display")
        server.stdout.close()
