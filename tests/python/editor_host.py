"""A process that embeds the editor in dawdreamer while audio plays, for test_editor.py.

usage: editor_host.py BUNDLE OPENINGS STATE_TO_LOAD STATE_TO_SAVE (either may be empty)
It prints a line of JSON after the last window has been closed.
"""

import json
import sys
import threading
import time
from pathlib import Path

import dawdreamer
import numpy as np
import x_errors
from conftest import music

x_errors.install()
bundle, openings, load_path, save_path = sys.argv[1:]
engine = dawdreamer.RenderEngine(44_100, 256)
plugin = engine.make_plugin_processor("trisect", bundle)
if load_path:
    plugin.load_state(load_path)
index = {p["name"]: p["index"] for p in plugin.get_parameters_description()}
# This makes the output depend on the split.
plugin.set_parameter(index["Harmonic Mute"], 1)
engine.load_graph([(engine.make_playback_processor("in", music(0.5)), []), (plugin, ["in"])])


def render():
    engine.render(0.5)
    return engine.get_audio()


def threads():
    return set(Path("/proc/self/task").iterdir())


closed = render()
renders, done = [], threading.Event()


def play():
    while not done.wait(0.25):
        renders.append(np.array_equal(render(), closed))


player = threading.Thread(target=play)
player.start()
threads_left = []
for _ in range(int(openings)):
    plugin.open_editor()
    # A thread that ends in this pause has outlived its window, and could have crashed the host.
    at_closing = threads()
    time.sleep(0.1)
    threads_left.append(len(at_closing - threads()))
done.set()
player.join()
render()
if save_path:
    plugin.save_state(save_path)
values = {name: plugin.get_parameter(place) for name, place in index.items()}
print(json.dumps({"renders": renders, "values": values, "threads_left": threads_left}))
