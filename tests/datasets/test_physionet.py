"""The PhysioNet download, against a loopback mirror."""

import csv
import socket

import pytest

from afcore.datasets import physionet
from afcore.errors import AfcoreError
from afcore.readers import read
from tests.mirror import Mirror


@pytest.fixture
def mirror(data, monkeypatch):
    with Mirror(data / "aftdb") as server:
        monkeypatch.setenv("AFCORE_PHYSIONET_URL", server.url)
        yield server


def test_the_records_carry_the_official_answers(data):
    with (data / "aftdb/paper-cohort.csv").open() as file:
        official = {(row["file"], row["label"], row["split"]) for row in csv.DictReader(file)}
    assert {(record.file, record.outcome, record.split) for record in physionet.RECORDS if record.split} == official
    assert [record.outcome for record in physionet.RECORDS if not record.split] == ["terminating soon"] * 10


def test_a_download_reports_progress_and_is_cached_until_a_file_is_damaged(mirror):
    steps = []
    assert not physionet.is_fetched()
    folder = physionet.fetch(lambda done, total: steps.append((done, total)))
    assert steps == [(done, 120) for done in range(121)]
    assert physionet.is_fetched()
    assert {read(physionet.record_path(record)).duration_s for record in physionet.RECORDS} == {60}
    mirror.requests.clear()
    (folder / "test-set-a/a07.dat").write_bytes(b"damaged")
    physionet.fetch()
    assert mirror.requests == ["test-set-a/a07.dat"]


@pytest.mark.parametrize(("fault", "message"), [("cut", "connection broke"), ("corrupt", "wrong checksum")])
def test_a_failed_download_keeps_no_bad_file_and_continues(mirror, fault, message):
    getattr(mirror, fault).add("learning-set/t01.dat")
    with pytest.raises(AfcoreError, match=message):
        physionet.fetch()
    kept = {f"learning-set/{path.name}" for path in (physionet.cache_folder() / "learning-set").iterdir()}
    assert "learning-set/n10.dat" in kept
    assert "learning-set/t01.dat" not in kept
    assert not physionet.is_fetched()
    getattr(mirror, fault).clear()
    mirror.requests.clear()
    physionet.fetch()
    assert set(mirror.requests) == physionet.CHECKSUMS.keys() - kept


def test_a_mirror_without_the_files_is_reported(tmp_path, monkeypatch):
    with Mirror(tmp_path) as empty, pytest.raises(AfcoreError, match="HTTP 404"):
        monkeypatch.setenv("AFCORE_PHYSIONET_URL", empty.url)
        physionet.fetch()


def test_offline_gives_a_plain_message(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AFCORE_PHYSIONET_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(AfcoreError, match="offline"):
            physionet.fetch()
