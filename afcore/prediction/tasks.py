"""The two clinical questions, with the CTM rule that Alcaraz and Rieta 2012 published for each."""

from dataclasses import dataclass

from afcore.errors import AfcoreError


@dataclass(frozen=True)
class Task:
    """A question, its two verdicts (the paper's positive class first), and the published radius and threshold."""

    name: str
    question: str
    positive: str
    negative: str
    rho: float
    threshold: float
    positive_above: bool


TERMINATION = Task("termination", "Will it stop by itself?", "non-terminating", "terminating", 3.3, 0.888, True)
CARDIOVERSION = Task("cardioversion", "Will a cardioversion last?", "relapse", "sinus-maintained", 4.0, 0.823, False)
TASKS = {task.name: task for task in (TERMINATION, CARDIOVERSION)}
# Below this CTM lay every patient of the paper who relapsed straight after the shock.
IMMEDIATE_RELAPSE_CTM = 0.749

_IN_WORDS = {
    "non-terminating": "likely to continue",
    "terminating": "likely to stop by itself",
    "relapse": "AF likely to return",
    "sinus-maintained": "sinus rhythm likely to last",
}


def find_task(name: str) -> Task:
    if name not in TASKS:
        raise AfcoreError(f"There is no question '{name}'. Choose {' or '.join(TASKS)}.")
    return TASKS[name]


def verdict_in_words(verdict: str | None, *, borderline: bool = False) -> str:
    """Return a verdict as a clinician would read it."""
    if verdict is None:
        return "No verdict"
    words = _IN_WORDS[verdict]
    if borderline:
        return f"Borderline: {words.replace('likely to', 'may')}"
    return words[0].upper() + words[1:]
