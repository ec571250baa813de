"""What the textbook cases of premiums and policy values share."""

import pytest

SELECT = {"mortality": "Standard Select", "interest": 0.05}
ENDOWMENT = {"death_benefit": "sum_assured", "maturity_benefit": "sum_assured"}
TIME_0 = {"initial_strain": "time 0"}
TEN_THEN_FIVE = [
    {"when": "regular", "to_year": 1, "of_premium": 0.1},
    {"when": "regular", "from_year": 2, "of_premium": 0.05},
]


def pounds(expected):
    return pytest.approx(expected, abs=0.5)


def pennies(expected):
    return pytest.approx(expected, abs=0.005)
