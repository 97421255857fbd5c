"""Simulated recordings that ship as presets."""

from dataclasses import dataclass
from functools import cache

from afcore.datasets.simulator import SimulationSettings, simulate
from afcore.recording import Recording


@dataclass(frozen=True)
class Example:
    title: str
    settings: SimulationSettings


EXAMPLES = {
    "slow-af": Example(
        "Slow, organised AF", SimulationSettings(f_wave_hz=4.9, regularity=0.6, heart_rate_bpm=96, seed=1)
    ),
    "fast-af": Example(
        "Fast, disorganised AF", SimulationSettings(f_wave_hz=7.0, regularity=0.35, f_wave_uv=45, seed=2)
    ),
    "flutter": Example(
        "Atrial flutter",
        SimulationSettings(
            rhythm="flutter", f_wave_hz=4.8, f_wave_uv=140, heart_rate_bpm=72, ectopic_share=0, seed=3
        ),
    ),
    "sinus": Example("Sinus rhythm", SimulationSettings(rhythm="sinus", heart_rate_bpm=68, seed=4)),
    "noisy": Example(
        "AF in a noisy strip",
        SimulationSettings(f_wave_uv=30, noise_uv=400, wander_uv=400, mains_uv=120, seed=5),
    ),
}


@cache
def example_recording(key: str) -> Recording:
    example = EXAMPLES[key]
    return simulate(example.settings, name=f"{example.title} (simulated)").recording
