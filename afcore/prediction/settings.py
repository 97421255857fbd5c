"""How a window's atrial activity is judged, checked at construction."""

from dataclasses import dataclass
from typing import Literal

from afcore.errors import AfcoreError
from afcore.measures.ctm import DEFAULT_WAVELET, check_wavelet
from afcore.prediction.tasks import TERMINATION, find_task

ThresholdChoice = Literal["calibrated", "published"] | float


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The question and CTM's parameters. `override` asks for a verdict in spite of the rhythm and quality checks."""

    task: str = TERMINATION.name
    rho: float = TERMINATION.rho
    wavelet: str = DEFAULT_WAVELET
    threshold: ThresholdChoice = "calibrated"
    override: bool = False

    def __post_init__(self) -> None:
        find_task(self.task)
        check_wavelet(self.wavelet)
        if not 0 < self.rho <= 100:
            raise AfcoreError(f"ρ is a radius in standard deviations, usually 0.1 to 10; {self.rho:g} is not one.")
        named = self.threshold in ("calibrated", "published")
        if not named and (isinstance(self.threshold, str) or not 0 <= self.threshold <= 1):
            raise AfcoreError(f"The threshold is 'calibrated', 'published' or a CTM from 0 to 1, not {self.threshold}.")
