"""Judges the values that a model uses, wherever they were typed: in a cell, a formula or a table.

Each formula is calculated on some of the model's own policies, in the years that they reach. Nothing is projected, and
nothing here changes a figure: a value that is possible but unlikely gets a warning.
"""

from collections.abc import Sequence

import numpy as np

from workbench.inputs.checks.products import InUse
from workbench.inputs.checks.values.amounts import judge_amounts
from workbench.inputs.checks.values.decrements import judge_decrements
from workbench.inputs.checks.values.exits import judge_exit_expenses
from workbench.inputs.checks.values.origins import judge_origins
from workbench.inputs.checks.values.policies import judge_policies, judge_policy_formulas
from workbench.inputs.checks.values.probe import Probe
from workbench.inputs.checks.values.rates import judge_rates
from workbench.inputs.checks.values.studies import judge_experience, judge_study_settings
from workbench.inputs.checks.values.syntax import judge_syntax
from workbench.inputs.checks.values.verdicts import Judge
from workbench.inputs.sheets.records import Context
from workbench.model.model import Inputs


def judge_values(inputs: Inputs, uses: Sequence[InUse], context: Context) -> None:
    judge = Judge(context.log, (*context.readings, *context.study_readings))
    judge_policy_formulas(inputs, judge)
    if context.log.problems:
        return
    probes = [Probe(use.product, use.policies, inputs.settings) for use in uses]
    with np.errstate(all="ignore"):
        judge_syntax(context.formulas, judge)
        for use, probe in zip(uses, probes, strict=True):
            judge_policies(use, probe, judge)
            judge_rates(probe, judge)
            judge_decrements(probe, judge)
            judge_amounts(probe, judge)
        judge_origins(probes, judge)
        judge_exit_expenses(probes, judge)
        judge_study_settings(inputs, probes, judge)
        judge_experience(inputs.experience, probes, judge)
