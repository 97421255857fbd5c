"""Every format behind one `read`."""

import os
from pathlib import Path

from afcore.errors import AfcoreError
from afcore.readers.assemble import Hints, assemble
from afcore.readers.paths import refuse_url
from afcore.readers.wfdb_record import header_of, read_wfdb
from afcore.recording import Recording


def read(
    path: str | os.PathLike[str],
    *,
    fs_hz: float | None = None,
    unit: str | None = None,
    ask_unit: bool = False,
) -> Recording:
    """Open a recording."""
    refuse_url(os.fspath(path))
    header = header_of(Path(path).absolute())
    if header is None:
        raise AfcoreError(f"{Path(path).stem}.hea is missing.")
    return assemble(read_wfdb(header), Hints(fs_hz, unit, ask_unit))
