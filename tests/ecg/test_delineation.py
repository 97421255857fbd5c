import numpy as np
import pytest

from afcore.ecg.delineation import delineate
from benchmarks.delineation import errors_ms

FS_HZ = 1024


def drawn_ecg(beats_s, t_wave_mv, t_end_s=0.34, duration_s=10.0):
    """Straight-line beats: the QRS starts 40 ms before each beat, on a PR segment that settles towards it."""
    times_s = np.arange(round(duration_s * FS_HZ)) / FS_HZ
    corners_s = [-0.16, -0.12, -0.075, -0.04, 0.0, 0.04, t_end_s - 0.2, t_end_s - 0.08, t_end_s]
    heights_mv = [0, 0.05, 0, 0, 1, 0, 0, t_wave_mv, 0]
    return sum(np.interp(times_s - beat_s, corners_s, heights_mv) for beat_s in beats_s)


@pytest.mark.parametrize("t_wave_mv", [0.3, -0.3])
@pytest.mark.parametrize("polarity", [1, -1])
def test_drawn_corners_are_found_whatever_the_polarity(t_wave_mv, polarity):
    beats_s = np.array([0.5, 1.3, 2.0, 3.1, 3.8, 4.7, 5.5, 6.6, 7.3, 8.2])
    found = delineate(polarity * drawn_ecg(beats_s, t_wave_mv), FS_HZ, beats_s)
    np.testing.assert_allclose(found.q_onsets_s, beats_s - 0.04, atol=0.008)
    np.testing.assert_allclose(found.t_ends_s, beats_s + 0.34, atol=0.015)


def test_a_wave_cut_off_by_an_edge_or_by_the_next_beat_is_not_found():
    beats_s = np.array([0.05, 1.0, 2.0, 2.3, 3.3, 4.3, 5.3, 6.3, 7.3, 8.3, 9.9])
    found = delineate(drawn_ecg(beats_s, 0.3), FS_HZ, beats_s)
    assert np.flatnonzero(np.isnan(found.q_onsets_s)).tolist() == [0]
    assert np.flatnonzero(np.isnan(found.t_ends_s)).tolist() == [2, 10]


@pytest.mark.parametrize("beats_s", [[], [1.0], [-3.0, 1.0, 2.0, 30.0]])
def test_a_flat_line_has_no_waves(beats_s):
    found = delineate(np.zeros(5 * FS_HZ), FS_HZ, np.array(beats_s))
    np.testing.assert_equal([found.q_onsets_s, found.t_ends_s], np.full((2, len(beats_s)), np.nan))


@pytest.mark.parametrize(("lead", "share_within_40_ms"), [("II", 0.85), ("V1", 0.75)])
def test_marks_agree_with_the_cardiologists(data, lead, share_within_40_ms):
    errors = errors_ms(data / "ludb", lead)
    assert np.nanmedian(np.abs(errors["Q onset"])) <= 25
    assert np.nanmedian(np.abs(errors["T end"])) <= 12
    assert all(np.mean(np.abs(values) <= 40) >= share_within_40_ms for values in errors.values())
