"""A formula that is refused is shown as it should be typed."""

import pytest
from cases import varied
from pytest import approx
from workbooks import in_memory

import workbench

MODEL = {
    "product": {"death_benefit": "sum_assured"},
    "basis": {"mortality": 0, "interest": 0, "risk_discount_rate": 0},
    "policy": {"entry_age": 40, "term": 10, "sum_assured": 100_000, "premium": 300, "sex": "M"},
}
CORRECTIONS = {
    "IF(2<=year<=4, 100, 0)": "IF(AND(2<=year, year<=4), 100, 0)",
    "100 * (41 < age + 1 < 50)": "100 * (AND(41 < age + 1, age + 1 < 50))",
    "IF(1<year<3, 5, IF(9>=year>3, 7, 0))": "IF(AND(1<year, year<3), 5, IF(AND(9>=year, year>3), 7, 0))",
    "IF(1<year<5<age, 10, 0)": "IF(AND(1<year, year<5, 5<age), 10, 0)",
    "IF(1<year<5=TRUE, 10, 0)": "IF(AND(1<year, year<5)=TRUE, 10, 0)",
    "IF(year=1; 50; 20)": "IF(year=1, 50, 20)",
    "IF(year=1;0,5;0,25)": "IF(year=1, 0.5, 0.25)",
    "0,9 * premium": "0.9 * premium",
    "1,25 * premium": "1.25 * premium",
    "0,005 * premium": "0.005 * premium",
    "MAX(premium, 10,000)": "MAX(premium, 10000)",
    "IF(year = 1, 1,500, 0)": "IF(year = 1, 1500, 0)",
    "IF(sum_assured > 50,000, 10, 20)": "IF(sum_assured > 50000, 10, 20)",
    "1 000 + year": "1000 + year",
    "60 * 1.03**duration": "60 * 1.03^duration",
    "IF(year == 1, 5, 0)": "IF(year = 1, 5, 0)",
    "IF(year != 1, 5, 0)": "IF(year <> 1, 5, 0)",
    "IF(year => 2, 5, 0)": "IF(year >= 2, 5, 0)",
    "IF(year \u2264 2, 5, 0)": "IF(year <= 2, 5, 0)",
    "2% of premium": "2% * premium",
    "2% of IF(year=1,100,500)": "2% * IF(year=1,100,500)",
    "2% x premium": "2% * premium",
    "2% premium": "2% * premium",
    "50(1 + year)": "50 * (1 + year)",
    "£50 + 2% * premium": "50 + 2% * premium",
    "2 per mille * sum_assured": "2 / 1000 * sum_assured",
    "50 * [1 + year]": "50 * (1 + year)",
    "IF(year > 1 and year < 5, 10, 0)": "IF(AND(year > 1, year < 5), 10, 0)",
    "if year > 1 then 10 else 0": "IF(year > 1, 10, 0)",
    "IF(sex = 'M', 10, 20)": 'IF(sex = "M", 10, 20)',
    "MAX(50, premium": "MAX(50, premium)",
    "1% * sum_asured": "1% * sum_assured",
    "ROUNDOWN(premium, 0)": "ROUNDDOWN(premium, 0)",
}


def with_expense(amount):
    return in_memory(**MODEL, expenses=[{"when": "yearly", "amount": amount}])


def refusal_of(amount):
    with pytest.raises(workbench.InputError) as refusal:
        with_expense(amount)
    (problem,) = refusal.value.problems
    assert (problem.cell.within_file, f"Amount is '{amount}'" in problem.found) == ("Expenses!B2", True)
    return problem


@pytest.mark.parametrize("typed", CORRECTIONS)
def test_the_correction_is_shown(typed):
    assert refusal_of(typed).advice.endswith(f"Type it as: {CORRECTIONS[typed]}")


def test_the_corrected_chain_charges_three_years():
    assert workbench.run(with_expense(CORRECTIONS["IF(2<=year<=4, 100, 0)"])).total["npv"] == approx(3000 - 300)


@pytest.mark.parametrize("typed", ["50 * (1 + year", "5 to 10", "50 per year of age", "1 +"])
def test_no_correction_is_guessed(typed):
    assert "Type it as" not in refusal_of(typed).advice


@pytest.mark.parametrize("date", ["01/02/2030", "2030-02-01", "12/31/2030", "1-2-30", "02/2030", "5 + 1/2/2030"])
def test_a_date_is_refused(date):
    assert "is a date" in refusal_of(date).found
    with pytest.raises(workbench.InputError, match="is a date"):
        in_memory(**varied(MODEL, policy={"sum_assured": date}))


@pytest.mark.parametrize(
    ("typed", "a_year"),
    [("(year > 0) = (age > 0)", 1), ("year > 0 = TRUE", 1), ("6000/2000", 3), ("2030 - 2 - 1", 2027), ("120/12/5", 2)],
)
def test_what_only_looks_like_a_chain_or_a_date_is_worked_out(typed, a_year):
    assert workbench.run(with_expense(typed)).total["npv"] == approx(3000 - 10 * a_year)


@pytest.mark.parametrize("rate", ["400%", "IF(year = 2, 400%, 0)"])
def test_a_percent_sign_that_is_there_is_not_asked_for(rate):
    with pytest.raises(workbench.InputError, match="between 0 and 1") as refused:
        workbench.run(in_memory(**varied(MODEL, basis={"mortality": rate})))
    assert "% sign" not in str(refused.value)
