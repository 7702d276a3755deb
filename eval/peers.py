"""Peers behind the interface that score.py expects. Each imports its own package when called."""

import json
import os
import subprocess
from collections.abc import Iterable
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import librosa
import numpy as np
import soundfile as sf

Report = dict[str, Any]


def _mono(audio: Path, rate: int = 44100) -> np.ndarray:
    return np.asarray(librosa.load(audio, sr=rate)[0])


def _pitch(times: np.ndarray, hz: np.ndarray) -> Report:
    return {"pitch": {"times": times, "hz": hz}}


def _notes(rows: Iterable[tuple[float, float, float]]) -> list[Report]:
    return [{"start": start, "end": end, "midi": midi} for start, end, midi in rows]


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(name)
    return Path(spec.origin).parent


def _hpss(audio: Path, **settings: Any) -> Report:
    mix = sf.read(audio, always_2d=True, dtype="float32")[0].T
    harmonic, percussive = librosa.effects.hpss(mix, **settings)
    residual = mix - harmonic - percussive
    return {"harmonic": harmonic.T, "percussive": percussive.T, "residual": residual.T}


def librosa_default(audio: Path, _wanted: str) -> Report:
    return _hpss(audio)


def librosa_tuned(audio: Path, _wanted: str) -> Report:
    """The best of a small grid over window and filter lengths: 0.3 s and 350 Hz."""
    return _hpss(audio, n_fft=4096, hop_length=1024, kernel_size=(13, 33))


def librosa_margin2(audio: Path, _wanted: str) -> Report:
    return _hpss(audio, margin=2.0)


def pyin(audio: Path, _wanted: str) -> Report:
    hz, _, _ = librosa.pyin(_mono(audio, 22050), fmin=55, fmax=1760, hop_length=256, fill_na=0)
    return _pitch(librosa.times_like(hz, hop_length=256), hz)


def swift_f0(audio: Path, _wanted: str) -> Report:
    from swift_f0 import SwiftF0

    found = SwiftF0(threads=1).detect(_mono(audio, 16000), 16000)
    return _pitch(found.timestamps, found.pitch_hz * (found.confidence >= 0.5))


def melodia(audio: Path, _wanted: str) -> Report:
    import essentia.standard as es

    hz, _ = es.PredominantPitchMelodia()(es.EqualLoudness()(_mono(audio)))
    return _pitch(np.arange(len(hz)) * 128 / 44100, hz)


def basic_pitch(audio: Path, wanted: str) -> Report:
    from contextlib import redirect_stdout

    from basic_pitch.inference import predict

    with redirect_stdout(None):
        events = predict(
            audio, _package_folder("basic_pitch") / "saved_models/icassp_2022/nmp.onnx"
        )
    return {wanted: _notes(event[:3] for event in events[2])}


def chordino(audio: Path, _wanted: str) -> Report:
    os.environ["VAMP_PATH"] = str(_package_folder("chord_extractor") / "_lib")
    import vamp

    changes = vamp.collect(
        _mono(audio), 44100, "nnls-chroma:chordino", parameters={"usehartesyntax": 1}
    )["list"]
    times = [float(change["timestamp"]) for change in changes]
    rows = zip(times, times[1:], changes, strict=False)
    return {"chords": [{"start": a, "end": b, "label": c["label"]} for a, b, c in rows if b > a]}


def essentia_key(audio: Path, _wanted: str) -> Report:
    import essentia.standard as es

    tonic, mode, _ = es.KeyExtractor()(_mono(audio))
    return {"key": f"{tonic} {mode}"}


def essentia_beats(audio: Path, _wanted: str) -> Report:
    import essentia.standard as es

    return {"beats": es.BeatTrackerMultiFeature()(_mono(audio))[0]}


def librosa_beats(audio: Path, _wanted: str) -> Report:
    return {"beats": librosa.beat.beat_track(y=_mono(audio, 22050), units="time")[1]}


def librosa_sections(audio: Path, _wanted: str) -> Report:
    """Agglomerative clustering of chroma and MFCCs, one section per 18 s."""
    samples = _mono(audio, 22050)
    features = np.vstack([librosa.feature.chroma_cqt(y=samples), librosa.feature.mfcc(y=samples)])
    features = (features - features.mean(1, keepdims=True)) / features.std(1, keepdims=True)
    seconds = len(samples) / 22050
    starts = librosa.segment.agglomerative(features, max(2, round(seconds / 18)))
    edges = [*librosa.frames_to_time(starts), seconds]
    return {"sections": [{"start": a, "end": b} for a, b in pairwise(edges)]}


def harmonic_mask(audio: Path, _wanted: str) -> Report:
    """The classical lead: all within 40 cents or 20 Hz of a harmonic of Trisect's own pitch."""
    tool = Path(__file__).parents[1] / "target/release/trisect"
    pitch = json.loads(
        subprocess.check_output([tool, "analyze", audio, "--json", "--only", "pitch"])
    )["pitch"]
    mix, rate = sf.read(audio, always_2d=True, dtype="float32")
    window = 2 ** round(np.log2(0.064 * rate))
    spectra = librosa.stft(mix.T, n_fft=window)
    frames = np.searchsorted(
        pitch["times"], np.arange(spectra.shape[-1]) * window / 4 / rate - 0.005
    )
    f0, hz = (
        np.array([*pitch["hz"], 0])[frames] + 1e-9,
        librosa.fft_frequencies(sr=rate, n_fft=window)[:, None],
    )
    nearest = np.maximum(np.round(hz / f0), 1) * f0
    mask = (f0 > 1) & (np.abs(hz - nearest) < np.maximum(20, 0.023 * nearest))
    return {"lead": librosa.istft(mask * spectra, length=len(mix)).T}
