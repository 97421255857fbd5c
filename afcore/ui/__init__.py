"""Streamlit widgets and session state that the pages share."""
