"""Sample entropy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from afcore.errors import AfcoreError
from afcore.measures.pattern_counting import count_matches

# The sub-band paper's values, after Pincus. Alcaraz, Rieta and Martínez 2009 give none.
PATTERN_LENGTH = 2
TOLERANCE_SD = 0.25
MAX_PATTERN_LENGTH = 4


def sample_entropy(series: ArrayLike, *, m: int = PATTERN_LENGTH, r: float = TOLERANCE_SD) -> float:
    """Return -ln of the chance that two patterns which match for `m` samples match for one more.

    As Richman and Moorman (2000) define it: two patterns match when no two of their samples differ by more
    than `r` times the series' standard deviation, and a pattern is not compared with itself. The counts are
    exact. A constant series gives 0. The result is NaN when no pair matches, or the series holds NaN.
    """
    values = np.asarray(series, dtype=np.float64)
    if values.ndim != 1:
        raise AfcoreError(f"Sample entropy needs one row of samples, but the shape is {values.shape}.")
    if not (1 <= m <= MAX_PATTERN_LENGTH and 0 <= r < math.inf):
        raise AfcoreError(
            f"Sample entropy needs m from 1 to {MAX_PATTERN_LENGTH} and r of 0 or more, not m = {m}, r = {r}."
        )
    if len(values) < m + 2 or not np.isfinite(values).all():
        return math.nan
    tolerance = r * float(values.std())
    if not math.isfinite(tolerance):
        return math.nan
    shorter, longer = count_matches(values, m, tolerance)
    return math.log(shorter / longer) if longer else math.nan
