"""Methods: do the other published predictors agree?"""

import math
from collections import Counter

import streamlit as st

from afcore.errors import AfcoreError
from afcore.methods import MethodResult, run_methods
from afcore.prediction.predictors import PREDICTORS
from afcore.prediction.tasks import TERMINATION, verdict_in_words
from afcore.ui.grounds import grounds
from afcore.ui.method_details import DETAILS
from afcore.ui.page import page
from afcore.ui.sidebar import analysis_sidebar
from afcore.ui.text import TERMS, plain, show_warnings


def agreement(results: list[MethodResult]) -> str:
    votes = Counter(result.verdict for result in results if result.verdict).most_common()
    if not votes:
        return "No method gives a verdict"
    if len(votes) > 1:
        return "The methods disagree: " + ", ".join(
            f"{count} × {verdict_in_words(name).lower()}" for name, count in votes
        )
    name, count = votes[0]
    if count == 1:
        only = next(result for result in results if result.verdict)
        doubt = ", by an unvalidated rule" * only.threshold.unvalidated
        return f"Only one method gives a verdict. {verdict_in_words(name, borderline=only.borderline)}{doubt}"
    return f"{verdict_in_words(name)}, by all {count} methods with a verdict"


def row(result: MethodResult, task: str, shown: tuple[str, ...]) -> dict[str, str]:
    predictor, threshold = result.predictor, result.threshold
    published = predictor.published_threshold_for(task)
    applies = predictor.trained != (task == TERMINATION.name)
    verdict = f"**{verdict_in_words(result.verdict, borderline=result.borderline)}**"
    if threshold.unvalidated:
        verdict += " (unvalidated)"
    elif set(result.extraction.cautions) - set(shown):
        verdict += " (see its caution below)"
    unusable = "needs a trained model" if predictor.trained else "no threshold"
    return {
        "Method": predictor.title,
        "Value": "–" if math.isnan(result.value) else f"{result.value:.3f} {'Hz' * (predictor.unit == 'Hz')}",
        "Threshold": ("none" if threshold.value is None else f"{threshold.value:.3f}")
        + (f" (paper: {published})" if published else ""),
        "Verdict": verdict if result.verdict else "No verdict",
        "Measured here": threshold.basis if threshold.value is not None else threshold.record or unusable,
        "Published": predictor.published_score if applies else "",
    }


with page("Methods") as workspace:
    analysis_sidebar(workspace)
    analysis = workspace.analysis()
    results = workspace.keep(
        ("methods", analysis), lambda: run_methods(analysis, list(PREDICTORS.values()), workspace.extraction)
    )
    st.subheader(
        agreement(results),
        anchor=False,
        help="Most of these methods follow the atrial rate, so their agreement is not independent evidence.",
    )
    st.text(f"{workspace.recording.name}, lead {analysis.lead}")
    objections = tuple(
        dict.fromkeys(reason for result in results for reason in result.predictor.objections(result.extraction))
    )
    show_warnings(() if analysis.settings.override else objections)
    grounds(workspace, analysis, objected=bool(objections))
    st.table([row(result, analysis.settings.task, analysis.cautions) for result in results], border="horizontal")

    name = st.segmented_control(
        "Look inside a method",
        list(PREDICTORS),
        format_func=lambda name: PREDICTORS[name].title.replace("the atrial activity", "the atria"),
        default="sfo",
        required=True,
        key="method_shown",
        persist_state="session",
        help=f"{TERMS['entropy']} {TERMS['basis']}",
    )
    result = results[list(PREDICTORS).index(name)]
    window = result.extraction
    st.markdown(
        plain(f"{result.predictor.description} Measured on {window.duration_s:.0f} s from {window.start_s:.0f} s.")
    )
    shown_above = (*objections, *analysis.cautions)
    show_warnings([text for text in result.warnings if text not in shown_above])
    if name in DETAILS:
        try:
            DETAILS[name](workspace, result)
        except AfcoreError as error:
            if str(error) not in result.withheld_because:
                raise
