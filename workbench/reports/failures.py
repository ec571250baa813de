"""A study's self-checks, and the messages for those that failed. The commands and the buttons share them."""

from workbench.problems import Cell, Problem
from workbench.studies.study import Study

ADVICE = "Do not rely on these figures. Please report this fault, and send the model with your report."


def self_checks(study: Study) -> list[tuple[str, bool]]:
    """The name of each self-check, and whether it passed."""
    runs = {"": study.results, " (old model)": study.old_results}
    return [(check.name + whose, bool(check.passed)) for whose, run in runs.items() if run for check in run.checks]


def failures(study: Study) -> list[Problem]:
    failed = (name for name, passed in self_checks(study) if not passed)
    return [Problem(Cell(), f"The self-check '{name}' failed.", ADVICE) for name in failed]
