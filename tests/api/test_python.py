"""The Python front door."""

import pandas as pd
import pytest
from cases import TERM_ASSURANCE, UNIT_LINKED_ENDOWMENT
from workbooks import case

import workbench


@pytest.fixture
def model(workbook):
    return workbench.load(workbook(case(**TERM_ASSURANCE)))


def npv(model):
    return workbench.run(model).total["npv"]


def test_results_are_data_frames(model):
    results = workbench.run(model)
    assert {"policy", "product", "premium", "npv", "pv_premiums", "margin", "irr", "payback"} <= set(results.policies)
    assert results.products.npv[0] == pytest.approx(results.sources.P.sum()) == pytest.approx(74.13, abs=0.005)
    assert results.emergence("p").partial_npv.iloc[-1] == pytest.approx(74.13, abs=0.005)
    assert results.emergence().profit_vector[2] == pytest.approx(126.99, abs=0.005)


def test_the_cost_of_reserves_is_what_they_take_from_the_npv(model):
    assert workbench.run(model).sources.P["reserves"] == pytest.approx(74.13 - 270.39, abs=0.01)


def test_a_changed_model_is_a_new_one(model):
    assert npv(model.with_product("p", reserves="none")) == pytest.approx(270.39, abs=0.005)
    assert npv(model.with_product("P", reserves="zeroised", reserving_basis="Profit test")) == pytest.approx(
        189.31, abs=0.005
    )
    assert npv(model.with_basis("Profit test", tax_rate=0.5)) == pytest.approx(74.13 / 2, abs=0.005)
    assert npv(model) == pytest.approx(74.13, abs=0.005)


def test_sheets_come_out_and_go_back_in(model):
    policies = model.sheet("Policies")
    policies["Premium"] = 1575.21
    assert workbench.run(model.with_sheet("Policies", policies)).total["margin"] == pytest.approx(0.05, abs=1e-5)
    for name in ("Settings", "Products", "Bases", "Expenses"):
        assert npv(model.with_sheet(name, model.sheet(name))) == npv(model)


def test_settings_can_be_changed_where_there_was_no_sheet(workbook):
    model = workbench.load(workbook(case(**UNIT_LINKED_ENDOWMENT))).with_settings(step="monthly")
    assert len(workbench.run(model).projection("A1")) == 60


def test_a_bad_change_is_refused_and_located(model):
    with pytest.raises(workbench.InputError, match=r"as changed for this run\), Bases!C3: Interest is '5'"):
        model.with_basis("Profit test", interest=5)
    with pytest.raises(ValueError, match="Did you mean 'Reserving'"):
        model.with_basis("Reserve", interest=0.05)


def test_a_model_needs_no_file_and_any_policy_can_be_projected():
    model = workbench.build(
        settings={"Initial strain": "time 0"},
        products={"Term": {"Type": "conventional", "Death benefit": "sum_assured"}},
        bases={"Best": {"mortality": "Own", "interest": 0, "risk_discount_rate": 0}},
        mortality=pd.DataFrame({"Own": [0.01, 0.02]}, index=pd.Index([40, 41], name="Age")),
        policies=pd.DataFrame({"Policy": range(8), "Product": "Term", "Entry age": 40, "Term": 2, "Sum assured": 100}),
    )
    results = workbench.run(model)
    assert results.policies.premium.tolist() == pytest.approx([(1 + 0.99 * 2) / 1.99] * 8)
    assert len(results.details) == 5
    assert results.projection(7)["death.rate"].tolist() == [0, 0.01, 0.02]


def test_a_model_kept_to_one_product(request):
    model = workbench.load(request.config.rootpath / "assumptions" / "example.xlsx")
    by_product = workbench.run(model.with_settings(step="monthly")).products.set_index("product").npv
    kept = model.only("with-profits savings").with_settings(step="monthly")
    assert workbench.run(kept).total["npv"] == pytest.approx(by_product["With-profits savings"])
    with pytest.raises(workbench.InputError, match="Did you mean 'Term assurance'"):
        model.only("Term asurance")
