"""The signal files of one WFDB header, read a stretch at a time.

Plain integers are read with NumPy, which spares most records the import of wfdb. Packed and
FLAC-compressed formats are decoded by wfdb.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from afcore.arrays import FloatArray, IntArray
from afcore.errors import AfcoreError
from afcore.readers.paths import find_file, refuse_url, resolve_inside
from afcore.readers.stored import check_complete
from afcore.readers.wfdb_header import Header


@dataclass(frozen=True)
class _Storage:
    """A storage format of signal(5). The lowest value of `bits` bits marks a missing sample."""

    bits: int
    bytes_each: Fraction | int
    dtype: str | None = None
    zero: int = 0


_DIFFERENCES = 8
_STORAGE = {
    _DIFFERENCES: _Storage(64, 1, "i1"),
    16: _Storage(16, 2, "<i2"),
    32: _Storage(32, 4, "<i4"),
    61: _Storage(16, 2, ">i2"),
    80: _Storage(8, 1, "u1", 128),
    160: _Storage(16, 2, "<u2", 32768),
    24: _Storage(24, 3),
    212: _Storage(12, Fraction(3, 2)),
    310: _Storage(10, Fraction(4, 3)),
    311: _Storage(10, Fraction(4, 3)),
    508: _Storage(8, 0),
    516: _Storage(16, 0),
    524: _Storage(24, 0),
}


@dataclass(frozen=True, eq=False)
class Segment:
    header: Header
    files: dict[str, Path]
    n_frames: int

    @classmethod
    def open(cls, header: Header) -> "Segment":
        """Find the header's signal files, and check that they are whole."""
        files, lengths = {}, []
        for line in header.signals:
            if line.format == 0 or line.file_name in files:
                continue
            if line.format not in _STORAGE:
                raise AfcoreError(
                    f"{header.path.name} names storage format {line.format}, which WFDB does not define. "
                    "Copy the header again."
                )
            path = files[line.file_name] = find_partner(header.path, line.file_name)
            frame_bytes = _STORAGE[line.format].bytes_each * _frame_width(header, line.file_name)
            check_complete(path, line.byte_offset + int(header.n_frames * frame_bytes))
            lengths.append(int((path.stat().st_size - line.byte_offset) // frame_bytes) if frame_bytes else 0)
        return cls(header, files, header.n_frames or min(lengths, default=0))

    def read(self, signals: Sequence[int], first: int, last: int) -> list[FloatArray]:
        """Return frames `first` to `last` of each signal, in its physical unit."""
        lines = self.header.signals
        packed = [index for index in signals if _STORAGE[lines[index].format].dtype is None]
        digital = dict(zip(packed, self._read_packed(packed, first, last), strict=True))
        rows = []
        for index in signals:
            line = lines[index]
            values = digital[index] if index in digital else self._read_plain(index, first, last)
            row = np.full((last - first) * line.per_frame, np.nan)
            row[: len(values)] = (values - line.baseline) / line.gain
            row[: len(values)][values == -(2 ** (_STORAGE[line.format].bits - 1))] = np.nan
            rows.append(row)
        return rows

    def _read_plain(self, index: int, first: int, last: int) -> IntArray:
        line = self.header.signals[index]
        storage, width = _STORAGE[line.format], _frame_width(self.header, line.file_name)
        column = sum(
            other.per_frame for other in self.header.signals[:index] if other.file_name == line.file_name
        )
        try:
            frames = np.memmap(
                self.files[line.file_name], storage.dtype or "", "r", line.byte_offset, (self.n_frames, width)
            )
        except ValueError as error:  # The file has shrunk.
            raise OSError from error
        own = np.asarray(frames)[:, column : column + line.per_frame]
        values = own[first + line.skew : last + line.skew].astype(np.int64).ravel() - storage.zero
        if line.format == _DIFFERENCES:
            return np.cumsum(values) + own[: first + line.skew].sum(dtype=np.int64) + int(line.first_value)
        return values

    def _read_packed(self, signals: list[int], first: int, last: int) -> list[IntArray]:
        if not signals:
            return []
        import wfdb

        path = self.header.path
        refuse_url(str(path))
        # Without a stated length, wfdb can only read to the end.
        stop = last if self.header.n_frames else None
        try:
            record = wfdb.rdrecord(
                str(path.with_suffix("")), first, stop, signals, physical=False, smooth_frames=False
            )
        except Exception:
            raise AfcoreError(
                f"The samples of {path.name} could not be decoded: its signal file seems damaged, truncated or "
                "renamed. Copy the record's files again, under their original names."
            ) from None
        counts = [(last - first) * self.header.signals[index].per_frame for index in signals]
        return [values[:count] for values, count in zip(record.e_d_signal, counts, strict=True)]


def _frame_width(header: Header, file_name: str) -> int:
    return sum(line.per_frame for line in header.signals if line.file_name == file_name)


def locate_partner(header_path: Path, name: str) -> Path | None:
    """Find a file that a header names. A browser saves a second copy of each as "n01 (1).hea", "n01 (1).dat"."""
    wanted = resolve_inside(header_path.parent, name)
    twin = header_path.with_suffix(wanted.suffix)
    renamed = twin != header_path and twin.is_file()
    if renamed and header_path.stem.startswith(f"{wanted.stem} "):
        return twin
    return find_file(wanted) or (twin if renamed else None)


def find_partner(header_path: Path, name: str) -> Path:
    """Return a file that a header names, or say which one is missing."""
    path = locate_partner(header_path, name)
    if path is None:
        raise AfcoreError(
            f"{header_path.name} needs {Path(name).name}, which is missing. "
            "A WFDB record is several files: keep or upload them together."
        )
    return path
