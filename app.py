"""AF Explorer's dashboard: `streamlit run app.py`."""

from afcore.ui.navigation import navigation

navigation().run()
