"""Times Trisect beside its peers and beside its last release.

Run it with `cargo xtask bench`, on a machine that is otherwise idle.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import last_release
import librosa
import load
import numpy as np
import pedalboard
import peers
import soundfile as sf

RATE = 44_100


def cpu_s(work: Callable[[], object], runs: int = 3) -> float:
    """The least CPU time of a few runs, child processes included."""

    def now() -> float:
        return time.process_time() + sum(os.times()[2:4])

    def once() -> float:
        start = now()
        work()
        return now() - start

    return min(once() for _ in range(runs))


def show(what: str, value: float, unit: str) -> None:
    print(f"{what:<66}{value:9.2f} {unit}", flush=True)


def on_one_core() -> None:
    """The tool starts a thread for each core that it may use."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def in_turn(commands: list[list[str | Path]], runs: int = 5) -> list[float]:
    """The least CPU time of each on one core. They take turns, so a slow spell affects them all."""

    def once(command: list[str | Path]) -> float:
        return cpu_s(lambda: subprocess.check_output(command, preexec_fn=on_one_core), 1)

    rounds = [[once(command) for command in commands] for _ in range(runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


class Bench:
    def __init__(self, target: Path, folder: Path, record: Path | None) -> None:
        self.target, self.release, self.folder = target, target / "release", folder
        self.bundle = target / "bundled/Trisect.vst3"
        samples = subprocess.check_output([self.release / "timings", "song"])
        self.audio = np.frombuffer(samples, dtype="<f4").reshape(2, -1)
        self.seconds = self.audio.shape[1] / RATE
        self.song = self.repeated(1)
        self.record = record or self.song

    def repeated(self, times: int) -> Path:
        path = self.folder / f"song{times}.wav"
        with sf.SoundFile(path, "w", RATE, 2, "PCM_16") as file:
            for _ in range(times):
                file.write(self.audio.T)
        return path

    def timings(self, what: str) -> Any:
        return json.loads(subprocess.check_output([self.release / "timings", what]))

    def tool_s(self, *arguments: str | Path) -> float:
        return in_turn([[self.release / "trisect", *arguments]], 3)[0]

    def tool_mb(self, *arguments: str | Path) -> float:
        """Peak memory, read from /proc: a child's ru_maxrss would count this process's too."""
        peak_kb = 0
        with subprocess.Popen(
            [self.release / "trisect", *arguments], stdout=subprocess.DEVNULL
        ) as tool:
            while tool.poll() is None:
                status = Path(f"/proc/{tool.pid}/status").read_text().partition("VmHWM:")[2]
                peak_kb = int(status.split()[0]) if status else peak_kb
                time.sleep(0.01)
        return peak_kb * 1024 / 1e6

    def plugin_s(self, drum_focus: float, has_tone: bool = False, split: str = "Shape") -> float:
        plugin: Any = pedalboard.load_plugin(str(self.bundle), plugin_name="Trisect")
        plugin.percussive_solo, plugin.split = True, split
        plugin.parameters["drum_focus"].raw_value = drum_focus
        for name, parameter in plugin.parameters.items() if has_tone else ():
            if re.search("(shelf|bell_.)_gain|cut_frequency|pan|width", name):
                parameter.raw_value = 0.8 if "high_cut" in name else 0.3
        return cpu_s(lambda: plugin(self.audio, RATE, buffer_size=128), 7)

    def separation(self) -> None:
        rust = self.timings("separation")
        librosa.effects.hpss(self.audio[0, :RATE])
        mono = cpu_s(lambda: librosa.effects.hpss(self.audio[0]), 2)
        stereo = cpu_s(lambda: librosa.effects.hpss(self.audio), 1)
        tool = self.tool_s("separate", self.song, "--out", self.folder, "--force")
        plain = rust["plain_s"]
        show("Library at librosa's settings, speed over librosa", mono / plain, "x")
        show("The same, time over a bare STFT", plain / rust["bare_stft_s"], "x")
        show("VST3 in Live, speed over librosa", stereo / self.plugin_s(0), "x")
        show("The same with every band active", stereo / self.plugin_s(0, True), "x")
        show("The same with Drum Focus", stereo / self.plugin_s(1), "x")
        for split in "Lead", "Kit":
            show(f"The same with {split}", stereo / self.plugin_s(0, split=split), "x")
        show("trisect separate in Studio, speed over librosa", stereo / tool, "x")
        show("A fade into denormals, time over music", rust["denormal_ratio"], "x")
        show("30 s of silence after music, time over music", rust["silence_ratio"], "x")

    def daw(self) -> None:
        released = last_release.build(self.target) / "bundled/Trisect.clap"
        host = load.Host(self.release / "load", self.record, self.folder)
        load.report(host, self.target / "bundled/Trisect.clap", released)

    def analysis(self) -> None:
        tools = self.release / "trisect", last_release.build(self.target) / "release/trisect"
        seconds = sf.info(self.record).duration
        for what, flags in ("Live", ["--live"]), ("Full", []):
            now, then = in_turn([[tool, "analyze", self.record, *flags] for tool in tools])
            show(f"{what} analysis on one core, over real time", seconds / now, "x")
            show("The same, speed over the last release", then / now, "x")
        start = time.perf_counter()
        subprocess.check_output([tools[0], "analyze", self.record])
        show("Full analysis on every core", seconds / (time.perf_counter() - start), "x")
        short, long = in_turn([[tools[0], "analyze", self.repeated(times)] for times in (1, 10)])
        show("Ten times the length, time", long / short, "x")

    def peers(self) -> None:
        for task, peer in [("pitch", peers.swift_f0), ("chords", peers.chordino)]:
            theirs = cpu_s(lambda: peer(self.song, task), 2)  # noqa: B023
            ours = self.tool_s("analyze", self.song, "--json", "--only", task)
            show(f"{task}, speed over {peer.__name__}", theirs / ours, "x")

    def editor(self) -> None:
        rust = self.timings("editor")
        show("Building an editor frame", 1000 * rust["frame_s"], "ms")
        show("The same with Tone", 1000 * rust["tone_frame_s"], "ms")
        show("Audio thread's time added by an open editor", 100 * (rust["audio_ratio"] - 1), "%")

    def hour(self) -> None:
        hour = self.repeated(round(3600 / self.seconds))
        separate = self.tool_mb("separate", hour, "--out", self.folder)
        show("Memory of trisect separate on an hour", separate, "MB")
        show("Memory of trisect analyze on an hour", self.tool_mb("analyze", hour), "MB")
        first, *_, last = self.timings("hour")["editor_mb"]
        show("Growth of the editor's memory from 15 to 60 minutes", last - first, "MB")


def main() -> None:
    usual = ["separation", "daw", "analysis", "peers", "editor"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", type=Path, help="cargo's target folder")
    parser.add_argument("--only", nargs="+", choices=usual, default=usual, help="just these parts")
    parser.add_argument("--hour", action="store_true", help="measure memory over an hour instead")
    parser.add_argument("--record", type=Path, help="music for daw and analysis, of 5 s or more")
    args = parser.parse_args()
    if args.hour and sys.platform != "linux":
        parser.error("--hour reads memory from /proc, so it needs Linux")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(args.target, Path(folder), args.record)
        for part in ["hour"] if args.hour else args.only:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
