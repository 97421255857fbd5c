import numpy as np
import pytest
import pywt

from afcore.measures.morlet import BANDS, band_energy, scalogram

FS_HZ = 1000
TIMES_S = np.arange(220) / FS_HZ
each_band = pytest.mark.parametrize("band", BANDS, ids=lambda band: band.name)


def tone_in(band):
    return np.sin(2 * np.pi * np.sqrt(band.low_hz * band.high_hz) * TIMES_S)


@each_band
def test_a_tones_energy_lands_in_its_own_band(band):
    energies = {other: band_energy(tone_in(band), FS_HZ, other) for other in BANDS}
    assert energies[band] > 0.75 * sum(energies.values())


@each_band
def test_energy_equals_the_transform_done_one_coefficient_at_a_time(band):
    segment, samples, total = np.random.default_rng(0).normal(size=70), np.arange(70), 0
    for frequency_hz in band.frequencies_hz():
        scale = pywt.central_frequency("morl") * FS_HZ / frequency_hz
        for shift in samples:
            t = (samples - shift) / scale
            total += (segment @ (np.exp(-(t**2) / 2) * np.cos(5 * t))) ** 2 / scale
    assert band_energy(segment, FS_HZ, band) == pytest.approx(total / FS_HZ)


@pytest.mark.parametrize("band", BANDS[:3], ids=lambda band: band.name)
def test_energy_agrees_with_pywavelets(band):
    scales = pywt.frequency2scale("morl", band.frequencies_hz() / FS_HZ)
    coefficients, _ = pywt.cwt(tone_in(band), scales, "morl")
    assert band_energy(tone_in(band), FS_HZ, band) == pytest.approx(np.sum(coefficients**2) / FS_HZ, rel=0.02)


def test_the_scalogram_shows_a_burst_at_its_time_and_frequency_with_its_energy():
    burst = np.sin(2 * np.pi * 70 * TIMES_S) * np.exp(-0.5 * ((TIMES_S - 0.08) / 0.02) ** 2)
    frequencies_hz = BANDS[3].frequencies_hz()
    picture = scalogram(burst, FS_HZ, frequencies_hz)
    row, column = np.unravel_index(picture.argmax(), picture.shape)
    assert (frequencies_hz[row], column) == pytest.approx((70, 80), abs=2)
    assert picture.sum() / FS_HZ == pytest.approx(band_energy(burst, FS_HZ, BANDS[3]), rel=0.01)
