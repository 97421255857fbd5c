"""AF Explorer's dashboard: `streamlit run app.py`."""

from afcore.ui.loading import load_library
from afcore.ui.navigation import navigation

page = navigation()
load_library()
page.run()
