"""Keys in any column and in more spellings, which must not change what a plain sheet means."""

import pytest
from pytest import approx
from workbooks import case, save

import workbench


@pytest.fixture
def load(tmp_path):
    def loaded(rows, mortality=0, basis=None, product=None, **policy):
        sheets = case(
            product=product or {"death_benefit": 1},
            basis={"mortality": mortality, "interest": 0, "risk_discount_rate": 0} | (basis or {}),
            policy={"entry_age": 60, "term": 2, "premium": 0} | policy,
        )
        return workbench.load(save(tmp_path / "model.xlsx", sheets | {"Tables": rows}))

    return loaded


def deaths(model):
    return list(workbench.run(model).projection("A1")["death.rate"])


def warnings(model):
    return " ".join(map(str, workbench.run(model).warnings))


@pytest.mark.parametrize("name", ["Maturity", "Projection year", "Tenor", "Age (ANB)"])
@pytest.mark.parametrize("gap", [[], [None]])
def test_a_table_that_a_formula_names_is_no_key(load, name, gap):
    rows = [["Year", "Lapse", *gap, name, "Own"], [2, 0.1, *gap, 1, 0.02], [1, 0.1, *gap, 2, 0.01]]
    model = load(rows, "Own", product={"maturity_benefit": f"100 * '{name}'"})
    assert deaths(model) == [0.01, 0.02]
    assert workbench.run(model).total["npv"] == approx(-100 * 0.99 * 0.98)


@pytest.mark.parametrize(
    "rows",
    [
        [["Year", "Maturity", "Own"], [1, 0, 0.01], [2, 1, 0.02]],
        [["Year", "Lapse", "Maturity", "Own"], [1, 0.1, 500, 0.01], [2, 0.1, 900, 0.02]],
        [["Year", "Lapse", "Maturity", "Own"], [2, 0.1, 1, 0.02], [1, 0.1, 2, 0.01]],
        [["Maturity", "Death"], ["Year", "Own"], [1, 0.01], [2, 0.02]],
    ],
)
def test_an_unused_maturity_leaves_its_neighbours_as_they_were(load, rows):
    assert deaths(load(rows, "Own")) == [0.01, 0.02]


AGES = [["Age", "q"], [60, 0], [61, 0], [62, 0]]
TERMS = [[1, 0.01], [2, 0.03], [3, 0.04]]


@pytest.mark.parametrize("heading", ["Maturity", "Maturity (years)", "Tenor", "Term to maturity", "Projection year"])
@pytest.mark.parametrize("place", ["alone", "beside", "beside and longer", "below", "above", "reversed"])
def test_a_curve_counts_from_the_valuation_date(load, heading, place):
    curve = [[heading, "Curve"], *TERMS]
    beside = [[*left, None, *right] for left, right in zip(AGES, curve, strict=True)]
    rows = {
        "alone": curve,
        "beside": beside,
        "beside and longer": [*beside, [None, None, None, 4, 0.05]],
        "below": [*AGES, [], *curve],
        "above": [*curve, [], *AGES],
        "reversed": [row[::-1] for row in curve],
    }[place]
    basis, product = {"risk_discount_rate": "SPOT(Curve)"}, {"maturity_benefit": 1}
    model = load(rows, 0, basis, product, term=3, duration_in_force=1)
    assert workbench.run(model).total["npv"] == approx(-(1.03**-2))


def test_a_policies_column_called_maturity_keeps_its_meaning(load):
    model = load([["Maturity", "Curve"], *TERMS], 0, {"risk_discount_rate": "SPOT(Curve)"}, maturity=2)
    assert "each policy takes just one rate" in warnings(model)


LONG = [(60, 0.005, "F"), (61, 0.006, "F"), (60, 0.008, "M"), (61, 0.009, "M")]


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        ([["age", "qx", "sex"], *LONG], "qx"),
        ([["age", "qx", "sex"], *LONG[2:]], "qx"),
        ([["Own", "Age"], [0.008, 60], [0.009, 61]], "Own"),
        ([["Age", "Projection year", "Own"], [60, 1, 0.008], [61, 1, 0.5], [61, 2, 0.009]], "Own"),
        ([["Age (ALB)", "Own"], ["<= 60", 0.008], [">= 61", 0.009]], "Own"),
        ([["F", None, "M"], ["age", "qx", "age", "qx"], [60, 0.1, 60, 0.008], [61, 0.1, 61, 0.009]], "M qx"),
        ([["F"], ["age", "qx"], [60, 0.1], [], ["M"], ["age", "qx"], [60, 0.008], [61, 0.009]], "M qx"),
        ([["Age", "F", None, "M"], ["x", *["mx", "qx"] * 2], [60, 1, 1, 1, 0.008], [61, 1, 1, 1, 0.009]], "M qx"),
        (
            [["Age", None, "F", None, "M"], ["x", *["qx", "mx"] * 2], [60, 1, 1, 0.008, 1], [61, 1, 1, 0.009, 1]],
            "M qx",
        ),
    ],
)
def test_looser_layouts(load, rows, name):
    assert deaths(load(rows, name, sex="M")) == [0.008, 0.009]


def test_a_key_that_policies_lacks_is_named(load):
    with pytest.raises(workbench.InputError, match=r"Tables!C1: Only 'sex' distinguishes some of the rows"):
        load([["age", "qx", "sex"], *LONG], "qx")


def test_remarks_are_not_formulas_unless_they_are_used(load):
    rows = [["Age", "qx", "Origin"], [60, 0.008, "own study (2024)"], [61, 0.009, "smoothed [draft]"]]
    assert "'Origin' was treated as remarks" in warnings(load(rows, "qx"))
    with pytest.raises(workbench.InputError, match="Tables!C2"):
        load(rows, "Origin")


def test_the_lives_of_a_decrement_table_are_used_by_its_exits(load):
    rows = [["Age", "(al)x", "Deaths"], [60, 10_000, 25], [61, 9975, 27], [62, 9948]]
    assert "(al)x" not in warnings(load(rows, "Deaths"))
    assert "(al)x" in warnings(load(rows))


@pytest.mark.parametrize("heading", ["Maturity", "Projection month"])
def test_factors_need_a_table_by_age(tmp_path, heading):
    path = save(tmp_path / "curve.xlsx", {"Tables": [[heading, "Curve"], ["1+", 0.01]]})
    with pytest.raises(workbench.InputError, match="is measured from a valuation date"):
        workbench.factors("Curve", 0.04, files=[path])
