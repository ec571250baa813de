"""Assurance and annuity factors, against the standard tables and the textbook identities."""

import math

import pytest
from pytest import approx

import workbench


def test_factors_on_the_standard_tables():
    book = {name: frame.set_index("Age") for name, frame in workbench.factors("AM92 Select", 0.04).items()}
    ultimate = workbench.life_table("AM92 Ultimate", "4%")
    assert [round(ultimate.assurance(50, moment=n), 5) for n in (1, 2)] == [0.32907, 0.13065]
    assert round(ultimate.annuity(50), 3) == 17.444
    assert round(book["Assurances"].Increasing[50], 4) == 8.5639
    assert round(book["Commutation"].D[65], 2) == 689.23
    assert [round(book["Life table"].l[65], 4), round(book["Life table"]["Select l"][50], 4)] == [8821.2612, 9706.0977]


def test_factors_keep_the_textbook_identities():
    table, force = workbench.life_table("AM92 Select", 0.04, within_the_year="uniform"), math.log(1.04)
    assert table.assurance(40, 20, endowment=True) == approx(1 - 0.04 / 1.04 * table.annuity(40, 20))
    assert table.assurance(40, per_year=math.inf) == approx(1 - force * table.annuity(40, per_year=math.inf))
    assert table.annuity(40) == approx(table.annuity(40, 10) + table.annuity(40, deferred=10))
    assert table.annuity_variance(40) == approx(table.assurance_variance(40) * (1.04 / 0.04) ** 2)
    assert table.annuity(40, per_year=12, approximation="woolhouse") == approx(table.annuity(40) - 11 / 24)
    for options in ({"per_year": 12}, {"per_year": math.inf, "term": 15, "deferred": 5, "increasing": True}):
        for factor, more in ((table.assurance, {"endowment": True}), (table.annuity, {"due": False})):
            assert factor(40, **options, **more) == approx(factor(40, **options, **more, approximation="uniform"))


@pytest.mark.parametrize(
    "ask",
    [
        lambda table: table.annuity(65, deferred=0.5),
        lambda table: table.annuity(65, increasing=0.03),
        lambda table: table.assurance(65, 10.5),
        lambda table: table.assurance(-5),
        lambda table: table.survival(65, -1),
    ],
)
def test_a_factor_that_means_nothing_is_refused(ask):
    with pytest.raises(ValueError):
        ask(workbench.life_table("Standard Ultimate", 0.05))


def test_a_law_is_followed_within_the_year_unless_a_constant_force_is_asked_for():
    exact, level = (
        workbench.life_table("Standard Ultimate", 0.05, within_the_year=w) for w in ("exact", "constant force")
    )
    assert level.survival(65, 0.5) == approx(level.survival(65, 1) ** 0.5, rel=1e-12)
    force = 0.00022 * 0.5 + 2.7e-6 * 1.124**65 * (1.124**0.5 - 1) / math.log(1.124)
    assert exact.survival(65, 0.5) == approx(math.exp(-force), rel=1e-12)
