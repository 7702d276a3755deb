"""Works Qtractor 0.9 (Debian's `qtractor`) as a user would, on JACK's dummy driver."""

import os
import subprocess
import tempfile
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


def new_project(source):
    """With one track, which plays `source`."""
    facts = {"folder": source.parent, "source": source.name, "frames": sf.info(source).frames}
    (project := source.with_name("song.qtr")).write_text(PROJECT.format(rate=RATE, **facts))
    return project


class Qtractor:
    def __init__(self, desktop, project):
        self.desktop, self.project = desktop, project
        sequencer, code = project.with_name("seq.so"), Path(__file__).with_name("idle_sequencer.c")
        subprocess.run(["cc", "-shared", "-fPIC", code, "-o", sequencer], check=True)
        self.process = desktop.start("env", f"LD_PRELOAD={sequencer}", "qtractor", project)
        self.main = until(lambda: self.window(project.name), "project")
        until(lambda: OUTPUTS[1] in desktop.run("jack_lsp").stdout, "ports")

    def window(self, title):
        lines = self.desktop.run("wmctrl", "-l").stdout.splitlines()
        return next((line.split()[0] for line in lines if title in line), None)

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

    def transport(self, order):
        options = {"env": self.desktop.env, "capture_output": True, "text": True, "check": True}
        subprocess.run(["jack_transport"], input=f"{order}\n", **options)

    def play(self, seconds):
        """Returns what left the master bus."""
        path = self.project.with_name("out.wav")
        options = "-f", path, "-d", seconds, "-b", 32, "-B", 1 << 20
        recorder = self.desktop.start("jack_rec", *options, *OUTPUTS)
        until(
            lambda: "jackrec:input2" in self.desktop.run("jack_lsp", "-c", OUTPUTS[1]).stdout,
            "recorder",
        )
        self.transport("play")
        assert recorder.wait(timeout=120) == 0
        self.transport("stop")
        return read(path)

    def save_and_quit(self):
        self.desktop.run("wmctrl", "-ia", self.main)
        self.desktop.act(self.main, (500, 400), "key ctrl+s")
        until(lambda: "Trisect" in self.project.read_text(), "saved project")
        until(lambda: not self.window("[modified]"), "end to saving")
        self.desktop.close(self.main)
        assert self.process.wait(timeout=60) == 0


@contextmanager
def alone():
    """JACK names a client's socket without its server, so two runs on one machine would collide."""
    import fcntl  # Windows has none, and must still be able to skip these tests.

    with open(Path(tempfile.gettempdir(), f"trisect-jack-{os.getuid()}.lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextmanager
def opened(desktop, project):
    """Each opening has a server of its own, so its transport is at the start."""
    home, name = str(project.parent), f"trisect-{os.getpid()}"
    desktop.env |= {"HOME": home, "XDG_CONFIG_HOME": f"{home}/.config", "XDG_RUNTIME_DIR": home}
    desktop.env |= {"CLAP_PATH": str(CLAP.parent), "JACK_DEFAULT_SERVER": name}
    desktop.env |= {"JACK_NO_AUDIO_RESERVATION": "1", "JACK_NO_START_SERVER": "1"}
    # In step with its clients, so that a busy machine delays the audio and drops none.
    options = "--name", name, "--no-realtime", "--sync", "--timeout", 10_000, "--silent"
    server = desktop.start("jackd", *options, "-d", "dummy", "-r", RATE, "-p", 2048)
    try:
        until(lambda: "playback" in desktop.run("jack_lsp").stdout, "JACK server")
        yield Qtractor(desktop, project)
    finally:
        # Killed, it would keep one of the machine's few places for servers.
        server.terminate()
        server.wait(timeout=60)
