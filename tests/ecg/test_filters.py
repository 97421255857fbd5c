import numpy as np
import pytest

from afcore.ecg.filters import detect_mains, preprocess


def tone(hz, fs_hz, duration_s=20):
    return np.sin(2 * np.pi * hz * np.arange(round(duration_s * fs_hz)) / fs_hz)


@pytest.mark.parametrize("fs_hz", [128, 200, 360, 512.508, 977, 1000, 2000])
def test_an_atrial_wave_passes_undelayed_while_wander_and_mains_go(fs_hz):
    found = preprocess(tone(6, fs_hz) + 3 * tone(0.05, fs_hz) + tone(60, fs_hz) + 100, fs_hz, mains_hz=60)
    np.testing.assert_allclose(found[3000:17000], tone(6, 1024)[3000:17000], atol=0.02)


@pytest.mark.parametrize("fs_hz", [128, 500])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_is_detected(fs_hz, mains_hz):
    noise = np.random.default_rng(0).standard_normal(20 * fs_hz)
    assert detect_mains(noise + 0.5 * tone(mains_hz, fs_hz), fs_hz) == mains_hz
