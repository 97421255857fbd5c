"""Heartbeat detection on all usable leads."""

import numpy as np
from scipy import ndimage, signal

from afcore.arrays import FloatArray
from afcore.ecg.filters import fill_gaps, zero_phase


def detect_beats(signals_mv: FloatArray, fs_hz: float) -> FloatArray:
    """Return the time of each QRS complex, in seconds from the first sample."""
    signals = fill_gaps(np.atleast_2d(signals_mv))
    signals = signals[np.ptp(signals, axis=1) > 0] if signals.size else signals
    if not signals.size or signals.shape[1] < fs_hz:
        return np.empty(0)
    band = zero_phase(signals, fs_hz, above_hz=9.0, below_hz=30.0)
    energy = ndimage.gaussian_filter1d(band**2, 0.025 * fs_hz, axis=1)
    floor = np.median(energy, axis=1) + 1e-3 * energy.mean(axis=1)
    envelope = np.sqrt((energy / floor[:, None]).sum(axis=0))
    peaks, _ = signal.find_peaks(envelope, distance=0.22 * fs_hz, height=0.3 * np.percentile(envelope, 98))
    return peaks / fs_hz
