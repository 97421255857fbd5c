"""Fixtures for every test: the real recordings, and the rule that nothing is skipped in CI."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("AFCORE_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("AFCORE_TEST_DATA does not name the folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def empty_download_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("AFCORE_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure in CI. {report.longrepr[-1]}"
    return report
