"""Where the AF is in a long recording, and how it changes."""

from afcore.ecg.episodes import Stretch
from afcore.timeline.result import Timeline, Window
from afcore.timeline.scan import build_timeline

__all__ = ["Stretch", "Timeline", "Window", "build_timeline"]
