"""Is the signal good enough to measure the atrial activity?"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from afcore.arrays import FloatArray


@dataclass(frozen=True)
class QualityCheck:
    """ "unusable" withholds the verdict; the problems of a "fair" signal are cautions."""

    grade: Literal["good", "fair", "unusable"]
    problems: tuple[str, ...]


def check_quality(
    raw_mv: FloatArray, fs_hz: float, *, ecg_mv: FloatArray, aa_mv: FloatArray, beats_s: FloatArray
) -> QualityCheck:
    """Grade one lead's window."""
    if not np.any(np.abs(np.diff(raw_mv)) > 0):
        return QualityCheck("unusable", ("The lead is a flat line.",))
    if len(beats_s) < 5:
        return QualityCheck("unusable", ("Too few beats were found.",))
    return QualityCheck("good", ())
