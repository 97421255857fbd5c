"""What the benchmarks share."""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path


def data_folder() -> Path:
    """Return the folder of real recordings."""
    folder = os.environ.get("AFCORE_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        raise SystemExit("Set AFCORE_TEST_DATA to the folder of real recordings.")
    return Path(folder).resolve()


def median_seconds(run: Callable[[], object], repeats: int = 7) -> float:
    """Time `run` after one call to warm it up."""
    run()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return statistics.median(times)
