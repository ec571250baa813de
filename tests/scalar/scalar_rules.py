"""Each formula that the drawn models type, again as plain Python. `v` holds a step's figures and a policy's columns."""

from math import exp, log


def makeham(a, b, c, age):
    return 1 - exp(-a - b * c**age * (c - 1) / log(c))


def ultimate(v):
    return makeham(0.00022, 2.7e-6, 1.124, v.age)


def select(v):
    """The ultimate force x 0.9^(2 - s) at duration s, integrated over the year."""
    if v.duration >= 2:
        return ultimate(v)
    level, rising = (1 / 0.9 - 1) / log(1 / 0.9), (1.124 / 0.9 - 1) / log(1.124 / 0.9)
    return 1 - exp(-(0.9 ** (2 - v.duration)) * (0.00022 * level + 2.7e-6 * 1.124**v.age * rising))


def scale(v):
    return min(0.7 + 0.1 * v.year, 1)


RULES = {
    # Rates of decrement
    "Standard Select": select,
    "80% * Standard Ultimate": lambda v: 0.8 * ultimate(v),
    "120% * Standard Ultimate": lambda v: 1.2 * ultimate(v),
    "130% * Standard Ultimate": lambda v: 1.3 * ultimate(v),
    "MAKEHAM(0.001, 0.0003, 1.08)": lambda v: makeham(0.001, 0.0003, 1.08, v.age),
    "IF(fund < premiums_paid, 9%, 4%)": lambda v: 0.09 if v.fund < v.premiums_paid else 0.04,
    "0.001 * age": lambda v: 0.001 * v.age,
    # Other rates
    "2% + 0.5% * year": lambda v: 0.02 + 0.005 * v.year,
    "3% + 0.01% * month": lambda v: 0.03 + 0.0001 * v.month,
    "6% - 0.4% * year": lambda v: 0.06 - 0.004 * v.year,
    "7% + 0.25% * year": lambda v: 0.07 + 0.0025 * v.year,
    "1% * year": lambda v: 0.01 * v.year,
    "IF(year<=3, 5%, 0)": lambda v: 0.05 if v.year <= 3 else 0,
    "IF(opening_fund > 3000, 0.5%, 1%)": lambda v: 0.005 if v.opening_fund > 3000 else 0.01,
    # Expenses and fees
    "10 + 1% * premium": lambda v: 10 + 0.01 * v.premium,
    "20 + year": lambda v: 20 + v.year,
    # Benefits
    "sum_assured + bonuses": lambda v: v.sum_assured + v.bonuses,
    'IF(sex="F", 2, 1) * sum_assured * (1 - time / 20)': lambda v: (
        (2 if v.sex == "F" else 1) * v.sum_assured * (1 - v.time / 20)
    ),
    "(sum_assured + bonuses) * (1 + terminal_bonus)": lambda v: (v.sum_assured + v.bonuses) * (1 + v.terminal_bonus),
    "MAX(sum_assured, fund * (1 + terminal_bonus))": lambda v: max(v.sum_assured, v.fund * (1 + v.terminal_bonus)),
    "MAX(premiums_paid, fund * (1 + terminal_bonus))": lambda v: max(v.premiums_paid, v.fund * (1 + v.terminal_bonus)),
    "101% * fund": lambda v: 1.01 * v.fund,
    "fund * Scale": lambda v: v.fund * scale(v),
    "fund + 250": lambda v: v.fund + 250,
    "10% * sum_assured + fund": lambda v: 0.1 * v.sum_assured + v.fund,
    "25% * sum_assured + fund": lambda v: 0.25 * v.sum_assured + v.fund,
    "50% * sum_assured + fund": lambda v: 0.5 * v.sum_assured + v.fund,
    "MAX(0, 90% * reserve - 20)": lambda v: max(0, 0.9 * v.reserve - 20),
    "sum_assured / 2 + fund + opening_reserve": lambda v: v.sum_assured / 2 + v.fund + v.opening_reserve,
    "Scale * premiums_paid / 2": lambda v: scale(v) * v.premiums_paid / 2,
    "premiums_paid / 2": lambda v: v.premiums_paid / 2,
    # Annuities
    "IF(year > 1, 5% * sum_assured * 1.03^duration, 0)": lambda v: (
        0.05 * v.sum_assured * 1.03**v.duration * (v.year > 1)
    ),
    "10% * sum_assured * 1.03^duration": lambda v: 0.1 * v.sum_assured * 1.03**v.duration,
    "400 * 1.03^duration": lambda v: 400 * 1.03**v.duration,
    # Reserves
    "Held": lambda v: 25 * v.year - 30,
    "500 + 100 * year": lambda v: 500 + 100 * v.year,
    "3% * premiums_paid": lambda v: 0.03 * v.premiums_paid,
    "40 * year + 0.1% * (fund + bonuses)": lambda v: 40 * v.year + 0.001 * (v.fund + v.bonuses),
}


def value(assumption, v, blank=0.0, **instead):
    if isinstance(assumption, str):
        return RULES[assumption](type(v)(**vars(v) | instead) if instead else v)
    return blank if assumption is None else assumption


def row_in(rows, year):
    """The row that holds in a policy year."""
    return next((row for row in reversed(rows) if row.get("from_year", 1) <= year), {})
