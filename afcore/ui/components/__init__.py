"""Plain-SVG components, for what must follow the pointer with no round trip. Each has its own HTML, CSS and script."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st


@cache
def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def mount(name: str, data: dict[str, Any], *, key: str, on_event: Callable[[Any], object] | None = None) -> None:
    """Show a component. `on_event` gets each value that its script passes to `send`."""
    component = st.components.v2.component(
        f"afcore_{name}",
        html=_source(f"{name}.html"),
        css=_source("shared.css") + _source(f"{name}.css"),
        js=_source("shared.js") + _source(f"{name}.js"),
    )

    def changed() -> None:
        if on_event and (event := st.session_state[key].get("event")):
            on_event(event["value"])

    component(key=key, data=data, on_event_change=changed)
