"""Streamlit widgets and session state that the pages share."""

# How `afcore dashboard --data` tells the pages its folder.
DATA_FOLDER_VARIABLE = "AFCORE_DATA_DIR"
