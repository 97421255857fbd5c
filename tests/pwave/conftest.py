import numpy as np
import pytest

from afcore.datasets.sinus_simulator import SinusSettings, simulate_sinus


@pytest.fixture(scope="session")
def pairs_folder(tmp_path_factory):
    """Three patients' recordings as CSV, less variable after than before, and their table."""
    folder = tmp_path_factory.mktemp("pairs")
    for seed, name in enumerate(f"{patient}-{when}" for patient in "abc" for when in ("before", "after")):
        settings = SinusSettings(variability=0.1 if seed % 2 else 0.9, duration_s=20, fs_hz=500, seed=seed)
        signals_mv = simulate_sinus(settings).signals_mv()
        columns = np.column_stack([np.arange(signals_mv.shape[1]) / 500, *signals_mv])
        header = "time (s),X (mV),Y (mV),Z (mV)"
        np.savetxt(folder / f"{name}.csv", columns, fmt="%.4f", delimiter=",", header=header, comments="")
    rows = "".join(f"{patient},{patient}-before.csv,{patient}-after\n" for patient in "abc")
    (folder / "pairs.csv").write_text(f"patient,before,after\n{rows}")
    return folder
