"""Times Trisect beside its peers on one core, and prints each figure beside its target.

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

import librosa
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


def show(what: str, value: float, unit: str, target: str) -> None:
    print(f"{what:<66}{value:9.2f} {unit:<3} {target}", flush=True)


class Bench:
    def __init__(self, target: Path, folder: Path) -> None:
        self.release, self.folder = target / "release", folder
        self.bundle = target / "bundled/Trisect.vst3"
        samples = subprocess.check_output([self.release / "timings", "song"])
        self.audio = np.frombuffer(samples, dtype="<f4").reshape(2, -1)
        self.seconds = self.audio.shape[1] / RATE
        self.song = self.repeated(1)

    def repeated(self, times: int) -> Path:
        path = self.folder / f"song{times}.wav"
        with sf.SoundFile(path, "w", RATE, 2, "PCM_16") as file:
            for _ in range(times):
                file.write(self.audio.T)
        return path

    def timings(self, what: str) -> Any:
        return json.loads(subprocess.check_output([self.release / "timings", what]))

    def tool_s(self, *arguments: str | Path, runs: int = 3) -> float:
        command = [self.release / "trisect", *arguments]
        return cpu_s(lambda: subprocess.check_output(command), runs)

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

    def separation(self, rust: Any) -> None:
        librosa.effects.hpss(self.audio[0, :RATE])
        mono = cpu_s(lambda: librosa.effects.hpss(self.audio[0]), 2)
        stereo = cpu_s(lambda: librosa.effects.hpss(self.audio), 1)
        tool = self.tool_s("separate", self.song, "--out", self.folder, "--force")
        plain = rust["plain_s"]
        show("Library at librosa's settings, speed over librosa", mono / plain, "x", ">= 80")
        show("The same, time over a bare STFT", plain / rust["bare_stft_s"], "x", "<= 2.5")
        show("VST3 in Live, speed over librosa", stereo / self.plugin_s(0), "x", ">= 70")
        show("The same with every band active", stereo / self.plugin_s(0, True), "x", ">= 30")
        show("The same with Drum Focus", stereo / self.plugin_s(1), "x", ">= 15")
        for split in "Lead", "Kit":
            show(f"The same with {split}", stereo / self.plugin_s(0, split=split), "x", ">= 15")
        show("trisect separate in Studio, speed over librosa", stereo / tool, "x", ">= 25")
        for case, share in rust["deadline_share"].items():
            target = "< 60" if "longest" in case else "< 35" if "MIDI" in case else "< 25"
            show(f"99.9th-percentile block: {case}", 100 * share, "%", target)
        show("A fade into denormals, time over music", rust["denormal_ratio"], "x", "about 1")
        show("30 s of silence after music, time over music", rust["silence_ratio"], "x", "< 0.1")
        show("Memory of an instance at 48 kHz", rust["instance_mb"] or np.nan, "MB", "< 24")

    def analysis(self, rust: Any) -> None:
        for what, key in [("pitch and harmony", "pitch_and_harmony"), ("everything", "analysis")]:
            speed = self.seconds / rust[f"live_{key}_s"]
            show(f"Live analysis of {what}, over real time", speed, "x", ">= 50")
        for task, peer in [("pitch", peers.swift_f0), ("chords", peers.chordino)]:
            theirs = cpu_s(lambda: peer(self.song, task), 2)  # noqa: B023
            ours = self.tool_s("analyze", self.song, "--json", "--only", task)
            show(f"{task}, speed over {peer.__name__}", theirs / ours, "x", "> 1")
        short, long = (
            self.tool_s("analyze", self.song),
            self.tool_s("analyze", self.repeated(10), runs=1),
        )
        show("Full trisect analyze, over real time", self.seconds / short, "x", ">= 40")
        show("Ten times the length, time", long / short, "x", "<= 12")

    def record(self, path: Path) -> None:
        seconds = sf.info(path).duration
        for what, flags, target in ("Live", ["--live"], ">= 50"), ("Full", [], ">= 40"):
            speed = seconds / self.tool_s("analyze", path, *flags)
            show(f"{what} analysis of the record, over real time", speed, "x", target)

    def editor(self, rust: Any) -> None:
        show("Building an editor frame", 1000 * rust["editor"]["frame_s"], "ms", "< 2")
        added = 100 * (rust["editor"]["audio_ratio"] - 1)
        show("Audio thread's time added by an open editor", added, "%", "< 15")

    def hour(self) -> None:
        hour = self.repeated(round(3600 / self.seconds))
        separate = self.tool_mb("separate", hour, "--out", self.folder)
        show("Memory of trisect separate on an hour", separate, "MB", "< 64")
        show("Memory of trisect analyze on an hour", self.tool_mb("analyze", hour), "MB", "< 1000")
        first, *_, last = self.timings("hour")["editor_mb"]
        show("Growth of the editor's memory from 15 to 60 minutes", last - first, "MB", "about 0")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", type=Path, help="cargo's target folder")
    parser.add_argument("--hour", action="store_true", help="measure memory over an hour instead")
    parser.add_argument("--record", type=Path, help="also time the analysis of this recording")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(args.target, Path(folder))
        if args.hour:
            if sys.platform != "linux":
                parser.error("--hour reads memory from /proc, so it needs Linux")
            bench.hour()
        else:
            rust = bench.timings("speed")
            bench.separation(rust)
            bench.analysis(rust)
            if args.record:
                bench.record(args.record)
            bench.editor(rust)


if __name__ == "__main__":
    main()
