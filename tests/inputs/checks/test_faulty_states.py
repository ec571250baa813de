"""What is refused, and what is warned of, in a model with two lives or states."""

import pytest
from cases import varied
from state_cases import (
    DISABILITY_INCOME,
    INCOME_PROTECTION,
    JOINT_FUND,
    LAST_SURVIVOR,
    LONG_TERM_CARE,
    SICKNESS_WITH_RECOVERY,
    SPOUSES_PENSION,
    moves,
    states,
)
from workbooks import in_memory

import workbench


def run(model):
    results = workbench.run(in_memory(**model))
    assert all(check.passed for check in results.checks)
    return results


@pytest.mark.parametrize(
    ("model", "changes", "said"),
    [
        (
            DISABILITY_INCOME,
            {"transitions": moves("force", healthy_disbled=0.05)},
            r"Transitions!B2.*Did you mean 'disabled'",
        ),
        (
            DISABILITY_INCOME,
            {"transitions": moves("force", healthy_dead=0.02, disabled_dead=0.1)},
            r"States!A3.*No transitions lead",
        ),
        (DISABILITY_INCOME, {"transitions": moves("force", healthy_disabled=0.05, healthy_dead=0.02)}, "no Mortality"),
        (DISABILITY_INCOME, {"transitions": moves("force", healthy_healthy=0.9)}, "the same state"),
        (DISABILITY_INCOME, {"transitions": moves("force", dead_healthy=0.1)}, "cannot leave that state"),
        (
            SICKNESS_WITH_RECOVERY,
            {"transitions": moves("probability", healthy_sick=0.99, sick_recovered=0.5)},
            r"Transitions!C2.*1\.01",
        ),
        (
            SICKNESS_WITH_RECOVERY,
            {"transitions": [*SICKNESS_WITH_RECOVERY["transitions"], *moves("force", recovered_dead=0.1)]},
            "every transition a probability, or none",
        ),
        (
            SICKNESS_WITH_RECOVERY,
            {"basis": {"mortality": None}, "states": [*SICKNESS_WITH_RECOVERY["states"], *states(idle={})]},
            "No transitions lead",
        ),
        (SICKNESS_WITH_RECOVERY, {"settings": {"step": "monthly"}}, "cannot be split into months"),
        (INCOME_PROTECTION, {"product": {"surrender_benefit": "opening_reserve"}}, "uses opening_reserve"),
        (INCOME_PROTECTION, {"policy": {"duration_in_force": 1, "current_state": "sick"}}, "Years in state is blank"),
        (
            LONG_TERM_CARE,
            {"policy": {"duration_in_force": 1, "current_state": "cured"}},
            "not a state in which a policy is in force",
        ),
        (LONG_TERM_CARE, {"policy": {"current_state": "care"}}, "starts in the first state"),
        (
            INCOME_PROTECTION,
            {"policy": {"duration_in_force": 1, "current_state": "sick", "years_in_state": 1}},
            "started in another",
        ),
        (
            DISABILITY_INCOME,
            {
                "transitions": [
                    *DISABILITY_INCOME["transitions"],
                    DISABILITY_INCOME["transitions"][0] | {"from_year": 3, "benefit": 5},
                ]
            },
            "starts in an earlier row",
        ),
        (JOINT_FUND, {"product": {"if_life_1_dies_second": "fund + 500"}}, "Mortality charge is based on"),
        (SPOUSES_PENSION, {"product": {"reversion_guarantee": 5}}, "longer than Reversion at most"),
        (LAST_SURVIVOR, {"policy": {"entry_age_2": None}}, "Entry age 2 is blank"),
        (LAST_SURVIVOR, {"product": {"lives": "single", "annuity_to_life_2_alone": 5}}, "Lives is single"),
        (LAST_SURVIVOR, {"product": {"reversion_at_most": 5}}, "no annuity to one life alone"),
        (LAST_SURVIVOR, {"decrements": [{"cause": "lapse", "rate": 0.1, "kind": "dependent"}]}, "a dependent rate"),
    ],
)
def test_what_cannot_be_meant_is_refused(model, changes, said):
    with pytest.raises(workbench.InputError, match=said):
        run(varied(model, **changes))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"policy": {"status": "disabled", "duration_in_force": 2}}, "names a state"),
        ({"expenses": [{"when": "disabled", "amount": 100, "state": "disabled"}]}, "never charged"),
        ({"expenses": [{"when": "disabled", "of_benefit": 0.05}]}, "never charged"),
        ({"states": states(healthy={}, disabled={"annuity": 5, "deferred_period": 26})}, "26 years"),
        (
            {
                "bases": {name: {"interest": 0.04, "risk_discount_rate": 0.08} for name in ("Pricing", "Profit test")},
                "transitions": [
                    *DISABILITY_INCOME["transitions"],
                    moves("force", disabled_healthy=0.3)[0] | {"basis": "Pricing"},
                ],
            },
            "does not happen on the basis 'Profit test'",
        ),
    ],
)
def test_what_may_not_be_meant_is_warned_of(changes, said):
    assert any(said in warning.found for warning in run(varied(DISABILITY_INCOME, **changes)).warnings)
