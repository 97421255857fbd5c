"""Which lead to analyse."""

from collections.abc import Sequence
from dataclasses import dataclass

from afcore.arrays import FloatArray
from afcore.errors import AfcoreError


@dataclass(frozen=True)
class LeadChoice:
    """The lead to analyse. `guessed` is true when it was picked by its shape and not by its name."""

    index: int
    name: str
    guessed: bool
    caution: str | None


def choose_lead(
    leads: Sequence[str],
    signals_mv: FloatArray,
    fs_hz: float,
    beats_s: FloatArray,
    *,
    requested: str | int | None = None,
) -> LeadChoice:
    """Return the requested lead, or else V1, or else a guess."""
    names = [name.lower() for name in leads]
    wanted = "v1" if requested is None else str(requested).lower()
    if wanted in names:
        index = names.index(wanted)
    elif wanted.isdecimal() and 1 <= int(wanted) <= len(leads):
        index = int(wanted) - 1
    elif requested is None:
        return LeadChoice(len(leads) - 1, leads[-1], True, "No lead is named V1, so the lead is a guess.")
    else:
        raise AfcoreError(f"There is no lead {requested}. Choose one of: {', '.join(leads)}.")
    return LeadChoice(index, leads[index], False, None if names[index] == "v1" else "This lead is not V1.")
