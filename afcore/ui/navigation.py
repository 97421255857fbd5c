"""The dashboard's pages. A page's URL is its file's name."""

import streamlit as st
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


def go_to(page: str) -> None:
    st.switch_page(f"pages/{page}.py", query_params=st.query_params.to_dict())


def navigation() -> StreamlitPage:
    """Show the navigation bar and return the page to run."""
    home = st.Page(lambda: go_to("explore"), title="AF Explorer", url_path="home", default=True, visibility="hidden")
    pages = [st.Page(f"pages/{name}.py", title=title, url_path=name) for name, title in PAGES.items()]
    return st.navigation([home, *pages], position="top")


def ensure_navigation() -> None:
    """A fresh server runs its first deep link without app.py. Declare the pages then, and start over."""
    if PagesManager.uses_pages_directory:
        navigation()
        # Widgets drawn in this run would lose their first click. AppTest comes here on every run, hence the mark.
        if not st.session_state.get("restarted"):
            st.session_state["restarted"] = True
            st.rerun()
