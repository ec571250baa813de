"""The table in docs/studies.md is true: what it lists is refused by name, and everything else runs."""

import pytest
from cases import UNIT_LINKED_ENDOWMENT, varied
from line_cases import lines, sickness
from state_cases import DISABILITY_INCOME, LAST_SURVIVOR, SICKNESS_WITH_RECOVERY, SPOUSES_PENSION
from workbooks import in_memory

import workbench

PLAIN = {
    "product": {"death_benefit": "sum_assured"},
    "basis": {"mortality": 0.02, "interest": 0.04},
    "policy": {"entry_age": 50, "sum_assured": 10_000, "premium": 300},
}
PAID_ON_A_MOVE = [row | {"benefit": 100} for row in DISABILITY_INCOME["transitions"][:1]]
CONTINUOUS = {"continuous", "euler"}
# Each kind of product, and the questions that are refused for it.
KINDS = {
    "one life": (PLAIN, set()),
    "monthly, in force": (varied(PLAIN, settings={"step": "monthly"}, policy={"duration_in_force": 0.5}), set()),
    "reinsured": (varied(PLAIN, reinsurance=[{"treaty": "T", "type": "original terms", "share": 0.5}]), set()),
    "two lives": (LAST_SURVIVOR, set()),
    "states": (DISABILITY_INCOME, set()),
    "a fund": (UNIT_LINKED_ENDOWMENT, {"euler", "altered to"}),
    "asset share": (varied(PLAIN, product={"death_benefit": "5000 + asset_share"}), {"altered to"}),
    "reserve in a benefit": (
        varied(PLAIN, product={"death_benefit": "5000 + reserve", "reserves": "gross premium"}),
        {"euler"},
    ),
    "exits at the end": (
        varied(PLAIN, decrements=[{"cause": "lapse", "rate": 0.1, "timing": "end of year"}]),
        {"euler"},
    ),
    "lines": (varied(PLAIN, lines=lines(("fee", "start", 5, "policyholder", "insurer"))), CONTINUOUS),
    "premium payable": (varied(PLAIN, product={"premium_payable": "initial_premium"}), {*CONTINUOUS, "altered to"}),
    "ends when": (varied(PLAIN, product={"ends_when": "year = 3"}), CONTINUOUS),
    "reversion": (varied(SPOUSES_PENSION, product={"reversion_at_most": 1, "reversion_guarantee": 1}), {"euler"}),
    "remembers": (sickness(), {*CONTINUOUS, "loss above"}),
    "probabilities": (SICKNESS_WITH_RECOVERY, {*CONTINUOUS, "between", "loss above"}),
    "paid on a move": (
        varied(DISABILITY_INCOME, transitions=PAID_ON_A_MOVE + DISABILITY_INCOME["transitions"][1:]),
        {"percentile", "loss above"},
    ),
}
ALTERED = {"alteration": "X", "policy": "A1", "at_year": 1, "cash_value": 0}
QUESTIONS = {
    "price": lambda model: workbench.price(in_memory(**model), npv=1),
    "percentile": lambda model: workbench.price(in_memory(**model), chance_of_loss=0.1),
    "between": lambda model: workbench.policy_values(in_memory(**model), at=1.3),
    "loss above": lambda model: workbench.policy_values(in_memory(**model), loss_above=10),
    "continuous": lambda model: workbench.policy_values(in_memory(**model), continuous=True),
    "euler": lambda model: workbench.policy_values(in_memory(**model), euler_step=0.5),
    "cash value": lambda model: workbench.alter(in_memory(**model, alterations=[ALTERED])),
    "altered to": lambda model: workbench.alter(in_memory(**model, alterations=[ALTERED | {"solve_for": "Premium"}])),
}


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(("model", "refused"), KINDS.values(), ids=KINDS)
def test_only_what_is_listed_is_refused(model, refused):
    messages = {}
    for name, ask in QUESTIONS.items():
        try:
            ask(varied(model, policy={"term": 3}))
        except workbench.InputError as error:
            messages[name] = str(error)
    assert set(messages) == refused, messages
    assert all("'P'" in message or "fund" in message for message in messages.values())
