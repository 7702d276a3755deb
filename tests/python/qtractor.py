"""Works Qtractor 0.9 (Debian's `qtractor`) as a user would, on JACK's dummy driver."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import soundfile as sf
from conftest import CLAP, read
from desktop import until

RATE = 48_000
OUTPUTS = "Qtractor:Master/out_1", "Qtractor:Master/out_2"
# Places in its windows: the track's first plugin, and the first row of the list to choose from.
PLUGIN_SLOT, FIRST_ROW = (180, 180), (100, 56)

PROJECT = """<!DOCTYPE qtractorSession>
<session name="song">
 <properties><directory>{folder}</directory><sample-rate>{rate}</sample-rate></properties>
 <devices>
  <audio-engine>
   <audio-bus name="Master" mode="duplex"><channels>2</channels></audio-bus>
  </audio-engine>
  <midi-engine><midi-bus name="Master" mode="duplex"/></midi-engine>
 </devices>
 <tracks><track name="music" type="audio">
  <properties><input-bus>Master</input-bus><output-bus>Master</output-bus></properties>
  <clips><clip name="clip">
   <properties><start>0</start><length>{frames}</length><gain>1</gain></properties>
   <audio-clip><filename>{source}</filename></audio-clip>
  </clip></clips>
 </track></tracks>
</session>
"""


class Qtractor:
    """With a project of one track, which plays `source`."""

    def __init__(self, desktop, source):
        self.desktop, self.source, self.process, self.main = desktop, source, None, None
        self.project, folder = source.with_name("song.qtr"), source.parent
        frames = sf.info(source).frames
        self.project.write_text(
            PROJECT.format(folder=folder, rate=RATE, frames=frames, source=source.name)
        )
        self.sequencer = folder / "sequencer.so"
        code = Path(__file__).with_name("idle_sequencer.c")
        subprocess.run(["cc", "-shared", "-fPIC", code, "-o", self.sequencer], check=True)

    def window(self, title):
        lines = self.desktop.run("wmctrl", "-l").stdout.splitlines()
        return next((line.split()[0] for line in lines if title in line), None)

    def start(self):
        command = "env", f"LD_PRELOAD={self.sequencer}", "qtractor", self.project
        self.process = self.desktop.start(*command)
        self.main = until(lambda: self.window(self.project.name), "project")
        until(lambda: OUTPUTS[1] in self.desktop.run("jack_lsp").stdout, "ports")

    def insert_plugin(self):
        """Qtractor opens the window of a plugin that it has inserted."""
        self.desktop.act(self.main, PLUGIN_SLOT, "click 3", "key a")
        chooser = until(lambda: self.window("Plugins"), "list of plugins")
        # The second field chooses the format, by its first letter.
        self.desktop.act(chooser, FIRST_ROW, "key Tab", "key c")

        def choose():
            self.desktop.act(chooser, FIRST_ROW, "click 1", "key Return")
            return not self.window("Plugins")

        until(choose, "choice")
        return self.editor()

    def open_editor(self):
        self.desktop.act(self.main, PLUGIN_SLOT, "click --repeat 2 --delay 30 1")
        return self.editor()

    def editor(self):
        window = until(lambda: self.window("Trisect"), "editor")
        self.desktop.drawn(window)
        return window

    def transport(self, *orders):
        text = "".join(f"{order}\n" for order in orders)
        options = {"env": self.desktop.env, "capture_output": True, "text": True, "check": True}
        subprocess.run(["jack_transport"], input=text, **options)

    def play(self):
        """Plays the project from its start, and returns what left the master bus."""
        path, seconds = self.source.with_name("out.wav"), sf.info(self.source).duration
        options = "-f", path, "-d", round(seconds + 2), "-b", 32, "-B", 1 << 20
        recorder = self.desktop.start("jack_rec", *options, *OUTPUTS)
        until(
            lambda: "jackrec:input2" in self.desktop.run("jack_lsp", "-c", OUTPUTS[1]).stdout,
            "recorder",
        )
        self.transport("play")
        assert recorder.wait(timeout=120) == 0
        self.transport("stop", "locate 0")
        return read(path)

    def save_and_quit(self):
        self.desktop.run("wmctrl", "-ia", self.main)
        self.desktop.act(self.main, (500, 400), "key ctrl+s")
        until(lambda: "Trisect" in self.project.read_text(), "saved project")
        until(lambda: not self.window("[modified]"), "end to saving")
        self.desktop.close(self.main)
        assert self.process.wait(timeout=60) == 0


@contextmanager
def running(desktop, source):
    home, name = str(source.parent), f"trisect-{os.getpid()}"
    desktop.env |= {"HOME": home, "XDG_CONFIG_HOME": f"{home}/.config", "XDG_RUNTIME_DIR": home}
    desktop.env |= {"CLAP_PATH": str(CLAP.parent), "JACK_DEFAULT_SERVER": name}
    desktop.env |= {"JACK_NO_AUDIO_RESERVATION": "1", "JACK_NO_START_SERVER": "1"}
    # In step with its clients, so that a busy machine delays the audio and drops none.
    options = "--name", name, "--no-realtime", "--sync", "--timeout", 10_000, "--silent"
    server = desktop.start("jackd", *options, "-d", "dummy", "-r", RATE, "-p", 2048)
    try:
        until(lambda: "playback" in desktop.run("jack_lsp").stdout, "JACK server")
        yield Qtractor(desktop, source)
    finally:
        # Killed, it would keep one of the machine's few places for servers.
        server.terminate()
        server.wait(timeout=60)
