"""Apple Watch's CSV export, in any language.

The heading's words are translated and hold the wearer's name and birth date, so only its layout is used:
the device's model, then the rate. The signal is always lead I, in µV.
"""

import re
from dataclasses import replace
from pathlib import Path

from afcore.readers.decoding import decode, head_of
from afcore.readers.stored import Stored
from afcore.readers.table import read_text_table

_MODEL_THEN_RATE = re.compile(r"Watch\d+,\d+\W*?[\r\n]+[^\d\r\n]*(\d{3}(?:[.,]\d+)?)[^\d\r\n]*[\r\n]")


def is_watch_export(head: str) -> bool:
    return bool(_MODEL_THEN_RATE.search(head))


def read_apple_watch(path: Path) -> Stored:
    stored = read_text_table(path)
    rate = _MODEL_THEN_RATE.search(decode(head_of(path)))
    if rate is None or len(stored.channels) != 1:
        return stored
    channel, fs_hz = stored.channels[0], float(rate[1].replace(",", "."))
    return replace(stored, channels=(replace(channel, label="I", unit=channel.unit or "µV", fs_hz=fs_hz),))
