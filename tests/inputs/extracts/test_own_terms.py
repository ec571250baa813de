"""A policy's own premium frequency, instalment and age rating. Each must equal the same term given by its product."""

import openpyxl
import pytest
from cases import varied
from extracts import cover, load, npvs, refused, warned
from libreoffice import convert, differences, needs_libreoffice
from line_cases import checked
from workbooks import built, case

import workbench

HEAD = "Policy,Product,Entry age,Term,Sum assured"
TIMES = {"single": 1, "annual": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}
POLICY = {"entry_age": 40, "term": 5, "sum_assured": 100_000}
MODEL = {
    "settings": {"step": "monthly"},
    "product": {"death_benefit": "sum_assured", "premium_frequency": "quarterly", "reserves": "net premium"},
    "basis": {"mortality": "Standard Select", "interest": 0.04},
    "expenses": [{"when": "renewal", "of_premium": 0.05}],
}


def alone(policy, **changes):
    return checked(varied(MODEL | {"policy": POLICY | policy}, **changes))


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize("instalment", [50, None])
def test_each_frequency_is_that_of_a_product_which_has_it(instalment, tmp_path):
    spelt = {"single": "single", "Yearly": "annual", 2: "half-yearly", "Q": "quarterly", 12: "monthly"}
    spelt[None] = "quarterly"
    policies = [POLICY | {"premium_frequency": typed, "instalment": instalment} for typed in spelt]
    results = checked(MODEL | {"policy": policies})
    for place, name in enumerate(spelt.values()):
        one = alone({"premium": instalment and instalment * TIMES[name]}, product={"premium_frequency": name})
        for measure in ("npv", "premium", "pv_premiums"):
            assert results.policies[measure][place] == pytest.approx(one.policies[measure][0], rel=1e-9)
    sheet = openpyxl.load_workbook(workbench.write_report(results, tmp_path / "report.xlsx"))["By policy"]
    assert [row[4] for row in sheet.iter_rows(values_only=True) if row[1] == "P"] == ["single", 5, 5, 5, 5, 5]


def test_an_instalment_by_hand(tmp_path):
    model = load(tmp_path, f"{HEAD},Instalment,Premium frequency\nK,Cover,40,5,100000,20,Monthly", {"Step": "monthly"})
    monthly = 1 - 0.999 ** (1 / 12)
    assert npvs(model) == pytest.approx([sum((20 - 100_000 * monthly) * (1 - monthly) ** n for n in range(60))])
    assert warned(model) == ""


def test_a_premium_wins_over_an_instalment(tmp_path):
    model = load(tmp_path, f"{HEAD},Premium,Instalment\nA,Cover,40,4,100000,300,25\nB,Cover,40,4,100000,,400")
    assert npvs(model) == pytest.approx([cover(4), cover(4, 400)]) and "G2: Instalment is 25" in warned(model)


@pytest.mark.parametrize(
    ("heading", "value", "said"),
    [
        ("Premium frequency", "monthly", "but the step is annual"),
        ("Premium frequency", "S", "which is not a known frequency"),
        ("Age rating", "standard", "It must be a number"),
        ("Instalment", "-3", "It must be a number"),
    ],
)
def test_a_faulty_term_is_refused_unless_release_1_ran_the_model(tmp_path, heading, value, said):
    policies = f"{HEAD},Premium,{heading}\nA,Cover,40,4,100000,300,{value}"
    model = load(tmp_path, policies)
    assert npvs(model) == pytest.approx([cover(4)]) and said in warned(model)
    (problem,) = refused(tmp_path, policies, {"Valuation date": "2026-12-31"})
    assert problem.startswith("Policies!G2") and said in problem


def test_the_checks_know_of_a_single_premium():
    model = varied(
        MODEL | {"policy": POLICY | {"premium": 900, "premium_frequency": "single"}},
        product={"death_benefit": "sum_assured + premium"},
    )
    assert "zero after premiums have stopped" in warned(built(case(**model)))


@pytest.mark.parametrize("usual", [None, 2])
def test_a_rating_is_added_to_that_of_every_basis(usual):
    policies = [POLICY | {"age_rating": years} for years in (5, None, -3)]
    results = checked(varied(MODEL, basis={"age_rating": usual}) | {"policy": policies})
    expected = [alone({"entry_age": 40 + (usual or 0) + years}).policies.premium[0] for years in (5, 0, -3)]
    assert list(results.policies.premium) == pytest.approx(expected)


@pytest.mark.parametrize(("own", "ages"), [({"age_rating": 5}, (45, 50)), ({"age_rating_2": 3}, (40, 53))])
def test_each_life_has_its_own_rating(own, ages):
    two = {"product": {"lives": "first death"}}
    rated, older = alone({"entry_age_2": 50} | own, **two), alone({"entry_age": ages[0], "entry_age_2": ages[1]}, **two)
    assert rated.policies.premium[0] == pytest.approx(older.policies.premium[0])


@pytest.mark.parametrize(("change", "value", "age"), [("replace", 1, 46), ("scale", 3, 51), ("shift", 1, 48)])
def test_a_scenario_keeps_the_policys_own_rating(change, value, age):
    plain = varied(MODEL, product={"reserves": "none"})
    scenario = {"scenario": "S", "assumption": "Age rating", "change": change, "value": value}
    model = varied(plain, basis={"age_rating": 2}) | {"policy": POLICY | {"premium": 300, "age_rating": 5}}
    table = workbench.stress(built(case(**model, scenarios=[scenario])))["Scenario results"]
    older = checked(plain | {"policy": POLICY | {"premium": 300, "entry_age": age}})
    assert table.npv.iloc[-1] == pytest.approx(older.total["npv"])


@pytest.mark.parametrize(
    "naming",
    [
        {"expenses": [{"when": "initial", "amount": "0 * age_rating * premium_frequency"}]},
        {"tables": [{"age_rating": 5, "premium_frequency": 12, "loading": 1}]},
        {"policy": {"sum_assured": "100000 + 0 * age_rating * premium_frequency"}},
        {"settings": {"ignore_columns": "Age rating, Premium frequency"}},
    ],
)
def test_a_column_that_is_named_stays_the_users_own(naming):
    own = {"premium": 300, "age_rating": 5, "premium_frequency": 12} | naming.get("policy", {})
    model = MODEL | {"policy": POLICY | own, "settings": MODEL["settings"] | naming.get("settings", {})}
    model |= {"expenses": MODEL["expenses"] + naming.get("expenses", []), "tables": naming.get("tables")}
    assert checked(model).total["npv"] == pytest.approx(alone({"premium": 300}).total["npv"])


@pytest.mark.slow
@needs_libreoffice
def test_the_sheets_of_such_policies_recalculate(tmp_path):
    policies = [
        POLICY | {"instalment": 40, "premium_frequency": times, "age_rating": 4, "issue_date": "2025-03-15"}
        for times in (12, 1)
    ]
    settings, basis = {"valuation_date": "2026-12-31"}, {"improvement": 0.02, "base_year": 2020}
    results = checked(varied(MODEL, settings=settings, basis=basis) | {"policy": policies})
    report = workbench.write_report(results, tmp_path / "report.xlsx")
    assert differences(report, *convert([report], tmp_path / "again")) == []
