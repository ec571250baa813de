"""Slips that leave a model that runs, and what is said of them."""

import pytest
from cases import UNIT_LINKED_ENDOWMENT, varied
from workbooks import in_memory

import workbench


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"product": {"death_benefit": 1.01}}, "does not use fund"),
        ({"product": {"death_benefit": "101 * fund"}}, "many times the fund"),
        ({"charges": [{"management_charge": 0.75}]}, "If you mean 0.75%"),
        ({"charges": []}, "has no charges"),
        ({"charges": [{"policy_fee": 5000}]}, "is used up by year 3"),
    ],
)
def test_a_slip_in_a_fund_is_warned_of(changes, said):
    assert [w for w in workbench.run(in_memory(**varied(UNIT_LINKED_ENDOWMENT, **changes))).warnings if said in str(w)]
    assert workbench.run(in_memory(**UNIT_LINKED_ENDOWMENT)).warnings == ()


def test_a_premium_far_from_the_one_typed_is_warned_of():
    (warning,) = workbench.price(in_memory(**UNIT_LINKED_ENDOWMENT), npv=50_000).results.warnings
    assert "times its premium" in warning.found
