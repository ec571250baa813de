"""Scenarios, sensitivities and the analysis of change, each against the same model typed another way."""

import pytest
from cases import TERM_ASSURANCE, UNIT_LINKED_WITH_SURRENDERS, WITH_PROFITS_ENDOWMENT, varied
from pytest import approx
from workbooks import in_memory

import workbench


def npv(model):
    return workbench.run(in_memory(**model)).total["npv"]


def scenario(model, *rows, **options):
    changes = [{"scenario": "S", "assumption": name, "change": how, "value": value} for name, how, value in rows]
    return workbench.stress(in_memory(**model, scenarios=changes), **options)["Scenario results"].npv[1]


def test_changes_alone_and_together():
    heavier = varied(UNIT_LINKED_WITH_SURRENDERS, basis={"mortality": "120% * AM92 Ultimate"})
    assert scenario(UNIT_LINKED_WITH_SURRENDERS, ("Mortality", "scale", 1.2)) == approx(npv(heavier))
    together = varied(heavier, basis={"fund_growth": 0.03, "tax_rate": 0.2}, policy={"premium": 3300})
    together["decrements"] = [{"cause": "surrender", "rate": 0.1}]
    rows = [("Mortality", "scale", "120%"), ("Fund growth", "shift", -0.02), ("Tax rate", "replace", 0.2)]
    assert scenario(
        UNIT_LINKED_WITH_SURRENDERS, *rows, ("Lapses", "replace", 0.1), ("Premium", "shift", 300)
    ) == approx(npv(together))


def test_another_table_is_still_improved():
    improving = varied(UNIT_LINKED_WITH_SURRENDERS, basis={"improvement": 0.02, "base_year": 2000, "start_year": 2030})
    typed = varied(improving, basis={"mortality": "Standard Ultimate"})
    assert scenario(improving, ("Mortality", "replace", "Standard Ultimate")) == approx(npv(typed))


def test_a_blank_benefit_is_the_fund():
    blank = varied(UNIT_LINKED_WITH_SURRENDERS, product={"surrender_benefit": None})
    typed = varied(
        UNIT_LINKED_WITH_SURRENDERS, product={"surrender_benefit": "90% * fund", "maturity_benefit": "101% * fund"}
    )
    assert scenario(blank, ("Lapse benefit", "scale", 0.9), ("Maturity benefit", "scale", 1.01)) == approx(npv(typed))


def test_premiums_stay_as_priced_and_reserves_move_only_if_asked():
    model = varied(WITH_PROFITS_ENDOWMENT, policy={"premium": None})
    priced = varied(WITH_PROFITS_ENDOWMENT, policy={"premium": workbench.run(in_memory(**model)).policies.premium[0]})
    lower = {
        name: basis | {"interest": basis["interest"] - 0.01} for name, basis in WITH_PROFITS_ENDOWMENT["bases"].items()
    }
    assert scenario(model, ("Interest", "shift", -0.01), reserves_move=True) == approx(npv(varied(priced, bases=lower)))
    only_profit = varied(priced, bases={"Profit test": lower["Profit test"]})
    assert scenario(model, ("Interest", "shift", -0.01)) == approx(npv(only_profit))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("Mortalty", "scale", 1.1), "Did you mean 'Mortality'"),
        (("Mortality", "scale", 110), "type 110%"),
        (("Expenses", "shift", 5), "more than one unit"),
        (("Allocation", "scale", 1.1), "No policy has any"),
        (("Interest", "replace", 4), "If you mean 4%"),
        (("Mortality", "replace", -0.1), "between 0 and 1"),
        (("Mortality", "shift", 1), "If you mean 1%"),
        (("Premium", "shift", -1e6), "negative"),
    ],
)
def test_a_scenario_that_cannot_be_applied(row, words):
    with pytest.raises(workbench.InputError, match=f"Scenarios!.2.*{words}"):
        scenario(TERM_ASSURANCE, row)


def test_sensitivities_and_break_even():
    table = workbench.stress(in_memory(**UNIT_LINKED_WITH_SURRENDERS))["Sensitivities"].set_index("assumption")
    assert len(table) == 7
    assert table.up["Interest"] == approx(
        npv(varied(UNIT_LINKED_WITH_SURRENDERS, basis={"interest": 0.04})) - npv(UNIT_LINKED_WITH_SURRENDERS)
    )
    dearer = [
        row | {"amount": row["amount"] * table.break_even["Expenses"]}
        for row in UNIT_LINKED_WITH_SURRENDERS["expenses"]
    ]
    assert npv(varied(UNIT_LINKED_WITH_SURRENDERS, expenses=dearer)) == approx(0, abs=1e-6)
    assert table.solutions["Risk discount rate"] == 0
    assert table.break_even.isna()["Risk discount rate"]


def test_the_analysis_of_change_leaves_nothing_over():
    first = varied(UNIT_LINKED_WITH_SURRENDERS, basis={"interest": 0.04})
    second = first | {"decrements": [{"cause": "surrender", "rate": 0.2}]}
    new = varied(second, policy={"count": 2})
    walk = workbench.analysis_of_change(in_memory(**UNIT_LINKED_WITH_SURRENDERS), in_memory(**new))[
        "Analysis of change"
    ]
    assert list(walk.step) == [
        "Old model",
        "Interest (Profit test)",
        "Surrender (Profit test)",
        "Policies",
        "New model",
    ]
    assert list(walk.npv) == approx([npv(UNIT_LINKED_WITH_SURRENDERS), npv(first), npv(second), npv(new), npv(new)])
    assert walk.change.sum() == approx(npv(new) - npv(UNIT_LINKED_WITH_SURRENDERS))


def test_a_change_that_needs_a_new_column_goes_with_the_policies():
    new = varied(UNIT_LINKED_WITH_SURRENDERS, basis={"mortality": "loading * AM92 Ultimate"}, policy={"loading": 2})
    walk = workbench.analysis_of_change(in_memory(**UNIT_LINKED_WITH_SURRENDERS), in_memory(**new))[
        "Analysis of change"
    ]
    assert list(walk.step[1:-1]) == ["Mortality (Profit test) and Policies"]
