"""An expense of an exit is charged only with a payment, unless it is said to fall on every exit."""

import pytest
from exit_cases import EVERY_EXIT, HALF_SURRENDER, always
from pytest import approx
from workbooks import in_memory

import workbench


@pytest.mark.parametrize("name", EVERY_EXIT)
def test_an_expense_on_every_exit(name):
    model, npv = EVERY_EXIT[name]
    results = workbench.run(in_memory(**model))
    assert results.total["npv"] == approx(npv)
    assert all(check.passed for check in results.checks)


def test_otherwise_it_goes_with_a_payment():
    assert workbench.run(in_memory(**HALF_SURRENDER)).total["npv"] == approx(135)


def test_a_running_expense_has_no_exit():
    with pytest.raises(workbench.InputError, match="Charged on is 'every exit', but When is 'renewal'"):
        in_memory(**HALF_SURRENDER | {"expenses": [always("renewal")]})
