"""Simulated recordings that ship as presets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from afcore.datasets.simulator import SimulationSettings, simulate
from afcore.datasets.sinus_simulator import SinusSettings, simulate_sinus
from afcore.recording import MemorySource, Recording, RhythmMark


@dataclass(frozen=True)
class Example:
    title: str
    make: Callable[[], Recording]


def _two_leads(**settings: Any) -> Callable[[], Recording]:
    return lambda: simulate(SimulationSettings(**settings)).recording


def _paroxysms() -> Recording:
    """Ten minutes in which one episode slows down and stops, and a faster one begins."""
    sinus = SimulationSettings(rhythm="sinus", heart_rate_bpm=68, fs_hz=250, wander_uv=0)
    af = replace(sinus, rhythm="af", heart_rate_bpm=105)
    stages = [
        replace(sinus, duration_s=120),
        *(replace(af, duration_s=60, f_wave_hz=hz) for hz in (6.8, 5.8, 4.9)),
        replace(sinus, duration_s=180),
        replace(af, duration_s=120, f_wave_hz=7.0),
    ]
    pieces, marks, start_s = [], [], 0.0
    for seed, stage in enumerate(stages):
        simulation = simulate(replace(stage, seed=seed))
        # Each stage ends just before a QRS, so that none is cut at a join.
        pieces.append(simulation.recording.signals_mv(0, simulation.beats_s[-1] - 0.1))
        end_s = start_s + pieces[-1].shape[1] / stage.fs_hz
        marks.append(RhythmMark(start_s, end_s, "AF" if stage.rhythm == "af" else "sinus"))
        start_s = end_s
    signals_mv = np.hstack(pieces)
    source = MemorySource(signals_mv)
    return replace(simulation.recording, source=source, n_samples=signals_mv.shape[1], rhythm_marks=tuple(marks))


DEFAULT_EXAMPLE = "slow-af"
EXAMPLES = {
    "slow-af": Example("Slow, organised AF", _two_leads(f_wave_hz=4.9, heart_rate_bpm=96, seed=1)),
    "fast-af": Example("Fast, disorganised AF", _two_leads(f_wave_hz=7.0, regularity=0.35, f_wave_uv=45, seed=2)),
    "flutter": Example(
        "Atrial flutter",
        _two_leads(rhythm="flutter", f_wave_hz=4.8, f_wave_uv=140, heart_rate_bpm=72, ectopic_share=0, seed=3),
    ),
    "sinus": Example("Sinus rhythm", _two_leads(rhythm="sinus", heart_rate_bpm=68, seed=4)),
    "noisy": Example(
        "AF in a noisy strip", _two_leads(f_wave_uv=30, noise_uv=400, wander_uv=400, mains_uv=120, seed=5)
    ),
    "paroxysms": Example("AF that comes and goes, 10 min", _paroxysms),
    "sinus-xyz": Example("Sinus rhythm, X/Y/Z leads", lambda: simulate_sinus(SinusSettings())),
}


@cache
def example_recording(key: str) -> Recording:
    example = EXAMPLES[key]
    return replace(example.make(), name=f"{example.title} (simulated)")
