"""Values that are unusual, and yet meant or never used, get no warning. The value that is used is what counts."""

import cases
import pytest
import state_cases
from cases import UNIT_LINKED_ENDOWMENT, varied
from exit_cases import HALF_SURRENDER, NO_BENEFIT
from pytest import approx
from workbooks import in_memory, yearly

import workbench

TERM = {
    "product": {"death_benefit": "sum_assured"},
    "basis": {"mortality": "Standard Ultimate", "interest": 0.04},
    "policy": {"entry_age": 40, "term": 20, "sum_assured": 100_000, "premium": 300},
}
IN_FORCE = varied(TERM, policy={"duration_in_force": 10})
IMPROVING = {"improvement": 0.02, "base_year": 2026, "start_year": 2026}
OWN = {"basis": {"mortality": "Own"}}


def by_age(rate, name="own"):
    return [{"age": age, name: rate(age)} for age in range(20, 100)]


def lapses(key, first, rates=(0.3, 0.1, 0.05)):
    table = [{key: f"{n}+" if rate == rates[-1] else n, "scale": rate} for n, rate in enumerate(rates, first)]
    return {"decrements": [{"cause": "lapse", "rate": "Scale"}], "tables": table}


def surrenders(benefit, scale):
    tables = [{"year": year, "scale": value} for year, value in scale.items()]
    return varied(
        TERM, product={"surrender_benefit": benefit}, decrements=yearly([0.1], cause="surrender"), tables=tables
    )


SOUND = {
    "per cent by hand": varied(TERM, decrements=[{"cause": "lapse", "rate": "90 * 0.05 / 100"}]),
    "a weekly rate": varied(TERM, decrements=[{"cause": "lapse", "rate": "52 * 0.001"}]),
    "cover that runs off": varied(TERM, product={"death_benefit": "sum_assured * MAX(0, 1 - 0.1 * duration)"}),
    "surrender values from issue": surrenders("Scale * premiums_paid", {n: n / 20 for n in range(21)}),
    "flat mortality": varied(TERM, basis={"mortality": 0.2}),
    "impaired lives": varied(TERM, basis={"mortality": "300% * Standard Ultimate + 0.02"}),
    "capped loading": varied(TERM, basis={"mortality": "MIN(1, 5 * Standard Select)"}),
    "de Moivre": varied(TERM, **OWN, tables=by_age(lambda age: 1 / (100 - age))),
    "per mille by hand": varied(
        TERM, basis={"mortality": "Own / 1000"}, tables=by_age(lambda a: 0.1 * 1.07 ** (a - 20))
    ),
    "monthly table": varied(TERM, basis={"mortality": "12 * Own"}, tables=by_age(lambda a: 1e-5 * 1.1 ** (a - 20))),
    "slip at an age not reached": varied(TERM, **OWN, tables=by_age(lambda age: 0.9 if age == 70 else 0.002)),
    "short textbook table": varied(
        TERM, **OWN, policy={"term": 3}, tables=[{"age": 40 + n, "own": q} for n, q in enumerate((0.1, 0.3, 1))]
    ),
    "whole life": varied(TERM, policy={"entry_age": 85, "term": None, "premium": 9000}),
    "high interest": varied(TERM, basis={"interest": 0.12, "risk_discount_rate": 0.2, "tax_rate": 0.4}),
    "negative interest": varied(TERM, basis={"interest": -0.005}),
    "slip in a year not reached": varied(TERM, basis={"interest": "IF(year > 20, 0.5, 4%)"}),
    "slip in a past year": varied(IN_FORCE, basis={"interest": "IF(year < 11, 0.5, 4%)"}),
    "half lapse": varied(TERM, decrements=yearly([0.5], cause="lapse")),
    "shock lapse": varied(TERM, decrements=[{"cause": "lapse", "rate": "IF(year = 10, 85%, 5%)"}]),
    "all retire": varied(TERM, decrements=[{"cause": "retirement", "rate": "IF(age = 55, 1, 0)"}]),
    "commission": varied(
        TERM,
        expenses=[
            {"when": "initial", "of_premium": 1.2, "of_sum_assured": 0.035},
            {"when": "renewal", "of_premium": 0.5, "to_year": 2},
            {"when": "regular", "item": "Reinsurance rebate", "amount": -5},
        ],
    ),
    "increasing cover": varied(IN_FORCE, product={"death_benefit": "sum_assured * year"}),
    "family income": varied(TERM, product={"death_benefit": "sum_assured * (term - duration)"}),
    "ten premiums": varied(TERM, product={"death_benefit": "MAX(sum_assured, 10 * premium, 105% * premiums_paid)"}),
    "paid up": varied(TERM, product={"death_benefit": "sum_assured * premiums_paid / (initial_premium * term)"}),
    "monthly income": varied(TERM, product={"annuity": "12 * sum_assured"}),
    "stepped premium": varied(TERM, product={"premium_increase": "IF(year = 11, 80%, 0)"}),
    "unit policy": varied(TERM, product={"death_benefit": 1}, policy={"sum_assured": None, "premium": 0.003}),
    "term to an age": varied(TERM, policy={"term": "65 - age", "premium_term": "(120 / 12)"}),
    "dated back": varied(IN_FORCE, basis=IMPROVING | {"start_year": "2026 - duration_in_force"}),
    "improving": varied(TERM, basis=IMPROVING),
    "by year": varied(TERM, **lapses("year", 1)),
    "by duration": varied(IN_FORCE, **lapses("duration", 0)),
    "reserves from year 0": varied(
        TERM, product={"reserves": "Held"}, tables=[{"year": year, "held": 10 * year} for year in range(21)]
    ),
    **{
        f"allocation {rate}": varied(UNIT_LINKED_ENDOWMENT, charges=yearly([rate, 1.02], "allocation"))
        for rate in (0, 0.05, 0.5)
    },
    "a crash": varied(UNIT_LINKED_ENDOWMENT, basis={"fund_growth": "IF(year = 2, -40%, IF(year = 3, 30%, 5%))"}),
    "said to go with a payment": HALF_SURRENDER
    | {"expenses": [{"when": "surrender", "amount": 50, "charged_on": "payment"}]},
}
REFERENCE = {
    name: model
    for module in (cases, state_cases)
    for name, model in vars(module).items()
    if isinstance(model, dict) and "policy" in model
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_model_gets_no_warning(name):
    assert in_memory(**SOUND[name]).warnings == ()


@pytest.mark.parametrize("name", REFERENCE)
def test_no_value_of_a_reference_case_is_doubted(name, monkeypatch):
    warnings = in_memory(**REFERENCE[name]).warnings
    monkeypatch.setattr("workbench.inputs.reader.judge_values", lambda *arguments: None)
    assert warnings == in_memory(**REFERENCE[name]).warnings


SICKNESS = {
    "states": state_cases.states(well={}, sick={"premiums_paid": "no", "annuity": 1000}),
    "transitions": state_cases.moves("force", well_sick=0.1),
}
DOUBTFUL = {
    "a table's cell": (
        varied(
            UNIT_LINKED_ENDOWMENT,
            charges=[{"management_charge": "Scale"}],
            tables=[{"year": 1, "scale": 0.01}, {"year": "2+", "scale": 0.75}],
        ),
        "Tables!B3: In Charges!A2, Management charge is 'Scale', which equals 75% for policy A1 in year 2.",
    ),
    "a factor in a table": (
        varied(TERM, basis={"mortality": "Own * Standard Ultimate"}, tables=[{"year": "1+", "own": 90}]),
        "with 90 from the table 'Own' (Tables!B2). That is 90 times",
    ),
    "a formula in a table": (
        varied(TERM, **OWN, tables=[{"year": "1+", "own": "90 * Standard Ultimate"}]),
        "That is 90 times 'Standard Ultimate'",
    ),
    "one policy of many": (
        varied(
            TERM,
            basis={"mortality": "loading * Standard Ultimate"},
            policy=[TERM["policy"] | {"loading": 150 if n == 333 else 1 + n / 1000} for n in range(1, 500)],
        ),
        "for policy A333 in year 1, with Loading 150 (Policies!G334)",
    ),
    "a table in per cent": (
        varied(TERM, **OWN, tables=by_age(lambda a: min(0.02 * 1.08 ** (a - 20), 1))),
        "say so in its heading",
    ),
    "a scale of surrender values": (
        varied(
            TERM,
            product={"surrender_benefit": "Scale * premiums_paid"},
            decrements=yearly([0.1], cause="surrender"),
            tables=[
                {"year": "1-2", "scale": 0},
                {"year": 3, "scale": 0.3},
                {"year": 4, "scale": 50},
                {"year": "5+", "scale": 0.7},
            ],
        ),
        "50 times the premiums paid for policy A1 in year 4",
    ),
    "a table upside down": (varied(TERM, **OWN, tables=by_age(lambda age: 0.02 * 0.92 ** (age - 20))), "reverse order"),
    "a table by entry age": (varied(TERM, **OWN, tables=[{"entry_age": 40, "own": 0.001}]), "only on entry age"),
    "a force of lapse": (varied(TERM, decrements=[{"cause": "lapse", "rate": 8, "kind": "force"}]), "If you mean 8%"),
    "improvement": (varied(TERM, basis=IMPROVING | {"improvement": 0.5}), "If you mean 0.5%"),
    "worsening": (varied(TERM, basis=IMPROVING | {"improvement": -0.02}), "mortality rises"),
    "swapped years": (varied(TERM, basis=IMPROVING | {"start_year": 1992}), "not swapped"),
    "one start year": (varied(IN_FORCE, basis=IMPROVING), "type: 2026 - duration_in_force"),
    "a penalty hidden by MAX": (surrenders("MAX(0, premiums_paid * (1 - Scale))", {1: 5, "2+": 0}), "by 500%"),
    "surrender values a year short": (
        surrenders("Scale * premiums_paid", {0: 0, 1: 0.3, "2+": 0.6}),
        "if that row is for the time of issue",
    ),
    "mortality from a column": (varied(TERM, basis={"mortality": "90 * qx"}, policy={"qx": 0.002}), "90 times 0.002"),
    "year 0": (varied(TERM, **lapses("year", 0)), "0.3 at Year 0"),
    "month 0": (varied(TERM, **lapses("month", 0), settings={"step": "monthly"}), "0.3 at Month 0"),
    "duration 1": (varied(IN_FORCE, **lapses("duration", 1)), "0.3 at Duration 1"),
    "reserves by duration": (
        varied(TERM, product={"reserves": "Held"}, tables=[{"duration": n, "held": 10 * n} for n in range(21)]),
        "may be used one year too late",
    ),
    "nil benefit": (HALF_SURRENDER, "is zero, which can happen for policy A1 in year 1"),
    "no benefit": (NO_BENEFIT, "type every exit"),
    "nil fund": (
        varied(
            UNIT_LINKED_ENDOWMENT,
            charges=yearly([0, 1], "allocation"),
            **{part: HALF_SURRENDER[part] for part in ("decrements", "expenses")},
        ),
        "is zero, which can happen for policy A1 in year 1",
    ),
    "nil on a move": (
        varied(
            TERM,
            states=state_cases.states(active={}, gone={"ends_policy": "yes"}),
            transitions=[{"from": "active", "to": "gone", "rate": 0.1, "kind": "force", "benefit": "100 * duration"}],
            expenses=[{"when": "gone", "amount": 50}],
        ),
        "is zero, which can happen for policy A1 in year 1",
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubtful_value_gets_one_warning(name):
    model, said = DOUBTFUL[name]
    (warning,) = in_memory(**model).warnings
    assert said in str(warning)


@pytest.mark.parametrize("reserves", ["none", "gross premium"])
def test_a_refusal_gives_the_first_value_at_fault(reserves):
    model = varied(TERM, product={"reserves": reserves}, basis={"mortality": "year / 8"})
    with pytest.raises(workbench.InputError, match=r"in year 9, Mortality 'year / 8' equals 1\.125") as refusal:
        workbench.run(in_memory(**model))
    assert "If you mean" not in str(refusal.value)


def test_slips_of_one_kind_are_told_as_one():
    (warning,) = in_memory(**varied(TERM, basis={"interest": 0.5, "risk_discount_rate": 0.75})).warnings
    assert warning.found == (
        "Risk discount rate (Profit test) is '0.75', which is 75%. That is very high. "
        "The same applies to Bases!B4 (Interest '0.5': 50%)."
    )


@pytest.mark.parametrize(
    ("policy", "tariff", "npv"),
    [
        ({"sum_assured": "3000 - 1000 * duration", "premium": 500}, [], (500 - 300) * 2.71),
        ({"premium": "sum_assured * Tariff"}, [{"age": 40 + n, "tariff": (n + 1) / 10} for n in range(3)], 0),
    ],
)
def test_a_formula_in_policies_is_worked_out_once_and_says_so(policy, tariff, npv):
    basis = {"mortality": 0.1, "interest": 0, "risk_discount_rate": 0}
    results = workbench.run(in_memory(**varied(TERM, basis=basis, policy={"term": 3} | policy, tables=tariff)))
    assert results.total["npv"] == approx(npv, abs=1e-9)
    (warning,) = results.warnings
    assert "is calculated only once" in warning.found
