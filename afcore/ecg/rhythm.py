"""Is this atrial fibrillation?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from afcore.arrays import FloatArray


@dataclass(frozen=True)
class RhythmCheck:
    """The rhythm of a window, with one plain sentence on why."""

    kind: Literal["af", "regular", "unclear"]
    reason: str
    heart_rate_bpm: float | None


def check_rhythm(signals_mv: FloatArray, fs_hz: float, beats_s: FloatArray) -> RhythmCheck:
    """Tell AF from a regular rhythm."""
    rr_s = np.diff(beats_s)
    if len(rr_s) < 4:
        return RhythmCheck("unclear", "There are too few beats to tell the rhythm.", None)
    rate_bpm = float(60 / rr_s.mean())
    if np.median(np.abs(np.diff(rr_s))) > 0.06 * np.median(rr_s):
        return RhythmCheck("af", "The beats are irregular.", rate_bpm)
    return RhythmCheck("regular", "The beats are regular.", rate_bpm)
