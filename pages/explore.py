"""Explore: what does this recording's atrial activity look like, and what does CTM predict?"""

import streamlit as st

from afcore.figures.traces import traces_figure
from afcore.ui.ecg_paper import ecg_paper
from afcore.ui.export import export_menu
from afcore.ui.grounds import grounds
from afcore.ui.live_ctm import circle_scatter, verdict_banner
from afcore.ui.page import chart, page
from afcore.ui.sidebar import analysis_sidebar
from afcore.ui.text import TERMS

with page("Explore") as workspace:
    analysis_sidebar(workspace)
    analysis = workspace.analysis()
    verdict_banner(workspace, analysis, key="verdict")
    grounds(workspace, analysis)
    with st.container(key="explore"):
        # Twelve leads at true scale need the whole width.
        wide = st.session_state.get("view") == "All leads"
        signals, scatter = (st.container(), st.container()) if wide else st.columns([1.7, 1], gap="medium")
    with scatter:
        circle_scatter(workspace, analysis, key="circle")
    with signals:
        with st.container(horizontal=True, vertical_alignment="center"):
            view = st.segmented_control(
                "View",
                ["Traces", "ECG paper", "All leads"],
                default="Traces",
                required=True,
                key="view",
                persist_state="session",
                label_visibility="collapsed",
            )
            show_qrst = st.toggle(
                "Show subtracted QRST",
                key="show_qrst",
                persist_state="session",
                help=f"{TERMS['qrst']}\n\n{TERMS['coefficients']}",
            )
        if view == "Traces":
            # The same figure object for every ρ: a changed figure would lose its zoom.
            figure = workspace.keep(
                ("traces", analysis.extraction, analysis.settings.wavelet, show_qrst),
                lambda: traces_figure(analysis, show_qrst=show_qrst, height=575),
            )
            chart(figure, key="traces", toolbar=True)
        else:
            ecg_paper(workspace, all_leads=wide, show_qrst=show_qrst, height_px=1500 if wide else 500)
    export_menu(workspace)
