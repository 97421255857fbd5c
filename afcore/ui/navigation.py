"""The dashboard's pages. A page's URL is its file's name, and Explore is also the root."""

import streamlit as st
from streamlit import config
from streamlit.navigation.page import StreamlitPage
from streamlit.runtime.pages_manager import PagesManager

PAGES = {
    "explore": "Explore",
    "methods": "Methods",
    "cohort": "Cohort",
    "timeline": "Timeline",
    "p_waves": "P waves",
    "learn": "Learn",
}
_ROOT = "explore"


def go_to(page: str) -> None:
    st.switch_page(f"pages/{page}.py", query_params=st.query_params.to_dict())


def navigation() -> StreamlitPage:
    """Show the navigation bar and return the page to run."""
    pages = [
        st.Page(f"pages/{name}.py", title=title, url_path="root" if name == _ROOT else name, default=name == _ROOT)
        for name, title in PAGES.items()
    ]
    # Streamlit serves the default page at the root alone, so its name leads there.
    by_name = st.Page(lambda: go_to(_ROOT), title=PAGES[_ROOT], url_path=_ROOT, visibility="hidden")
    return st.navigation([*pages, by_name], position="top")


def ensure_navigation() -> None:
    """A fresh server runs its first deep link without app.py. Declare the pages then, and start over."""
    # To AppTest every run is a first one, and starting over would swallow its clicks.
    if PagesManager.uses_pages_directory and not config.get_option("global.appTest"):
        navigation()
        st.rerun()
