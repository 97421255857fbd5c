"""What Alcaraz and Rieta 2012 report for the 50 AFTDB records, to stand beside ours."""

from afcore.cohort.evaluation import Evaluation
from afcore.prediction.tasks import TERMINATION

# Table 1, at ρ = 3: mean ± SD of groups N and T. Every wavelet scored 92%, also under leave-one-out.
TABLE_1 = {
    "haar": ("0.939 ± 0.062", "0.795 ± 0.060"),
    "db5": ("0.936 ± 0.060", "0.792 ± 0.059"),
    "coif3": ("0.931 ± 0.060", "0.793 ± 0.046"),
    "bior4.4": ("0.943 ± 0.054", "0.798 ± 0.050"),
    "rbio4.4": ("0.928 ± 0.059", "0.789 ± 0.049"),
    "sym5": ("0.931 ± 0.060", "0.791 ± 0.058"),
}
TABLE_1_ACCURACY = "92%"

_CTM = {
    "Non-terminating, mean ± SD": "0.963 ± 0.036",
    "Terminating, mean ± SD": "0.855 ± 0.040",
    "Threshold": str(TERMINATION.threshold),
    "AUC": "0.974",
    "Sensitivity (in-sample)": "100%",
    "Specificity (in-sample)": "92%",
    "Accuracy (in-sample)": "96%",
    "Leave-one-out accuracy": "94%",
}
# Alcaraz, Rieta and Martínez 2009, section 4: accuracy on all 50.
_ENTROPY_ACCURACY = {"sfo": "92%", "wto": "88%", "tqo": "90%"}


def published_figures(evaluation: Evaluation) -> dict[str, str]:
    """Return the papers' figures under the lower-case names of the summary’s rows, if this is the papers' cohort."""
    predictor = evaluation.predictor
    if (
        not evaluation.study.roster.is_paper_cohort
        or evaluation.design.positive_label.casefold() != TERMINATION.positive
    ):
        return {}
    if predictor.name == "ctm":
        return {name.casefold(): figure for name, figure in _CTM.items()}
    if predictor.name not in _ENTROPY_ACCURACY:
        return {}
    return {
        "threshold": str(predictor.published_threshold),
        "accuracy (in-sample)": _ENTROPY_ACCURACY[predictor.name],
        "learnt on train, right on test": "27 of 30",
    }
