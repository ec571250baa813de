"""The input fields of reinsurance, capital and the accounts. They are declared in the same way as in `sheets`."""

from dataclasses import replace
from typing import NamedTuple

from workbench.formulas import fields as f
from workbench.formulas.fields import Field, Limits, SheetFormat
from workbench.formulas.names import AT_END, AT_START, CALENDAR, EVERYTHING

TEXT, CHOICE, NUMBER, WHOLE, FORMULA = f.Kind

ORIGINAL_TERMS, RISK_PREMIUM = "original terms", "risk premium"
SOLVENCY_I, SOLVENCY_II = "solvency I", "solvency II"
INCEPTION, RECOVERY = "inception", "recovery"


class Regime(NamedTuple):
    """The figures of the risk margin. The SCR of year t is weighted by the greater of taper ^ t and the floor."""

    cost: float
    taper: float
    floor: float


REGIMES = {"EU 2016": Regime(0.06, 1.0, 1.0), "UK": Regime(0.04, 0.9, 0.25), "EU 2027": Regime(0.0475, 0.96, 0.5)}
_BETWEEN_STEPS = AT_START | {"reserve", "opening_reserve", "fund", "funds", "sum_at_risk"}
_ZERO_TO_ONE = Limits(0, 1, "between 0% and 100%", percentage=True)


def _specialist(*fields: Field) -> tuple[Field, ...]:
    return tuple(replace(field, specialist=True) for field in fields)


# fmt: off
REINSURANCE = SheetFormat(
    "Reinsurance",
    "Reinsurance treaties. They apply from the top row down, each to the amount that is still retained.",
    fields=(
    Field("Treaty", TEXT, "Its name.", required=True),
    Field("Product", TEXT, "Blank for every product."),
    Field("Type", CHOICE,
          "Original terms cedes a share of the whole contract. Risk premium covers the sum at risk on death. "
          "Either can be a quota share (give Share) or a surplus treaty (give Retention).",
          required=True, choices=(ORIGINAL_TERMS, RISK_PREMIUM)),
    Field("Share", FORMULA, "The reinsurer's share of the sum assured above any Retention.", default=1,
          limits=_ZERO_TO_ONE, may_use=frozenset()),
    Field("Retention", FORMULA, "The sum assured that the insurer keeps on each policy before anything is ceded.",
          limits=f.AMOUNT, may_use=frozenset()),
    Field("Limit", FORMULA, "The largest sum assured that is ceded on one policy.", limits=f.AMOUNT,
          may_use=frozenset()),
    Field("Rate", FORMULA, "For risk premium: the yearly rate on the amount reinsured.", may_use=AT_START,
          limits=Limits(0, 2.4, "between 0 and 2.4", percentage=True)),
    Field("Allowance", FORMULA, "Reinsurance commission paid by the reinsurer, as a share of the reinsurance premium.",
          limits=f.MULTIPLE, may_use=CALENDAR),
))

ON_SETTINGS = _specialist(
    Field("Tax losses", CHOICE,
          "Whether a loss gets tax relief at once, or is carried forward against the policy's later profits.",
          default="relieved at once", choices=("relieved at once", "carried forward")),
    Field("Loss relief limit", NUMBER, "The share of a year's profit that earlier losses can offset.", default=1,
          limits=_ZERO_TO_ONE),
    Field("Solvency regime", CHOICE,
          "Sets the default Cost of capital rate, Risk margin lambda and Risk margin floor.", default="EU 2016",
          choices=tuple(REGIMES)),
    Field("Cost of capital rate", NUMBER, "The rate used in the risk margin. Blank: set by the Solvency regime.",
          limits=f.SHARE, spellings=("Risk margin cost",)),
    Field("Risk margin lambda", NUMBER,
          "In the risk margin, the SCR of year t is multiplied by lambda^t. Blank: set by the Solvency regime.",
          limits=_ZERO_TO_ONE, spellings=("Lambda",)),
    Field("Risk margin floor", NUMBER,
          "The minimum value of lambda^t in the risk margin. Blank: set by the Solvency regime.", limits=_ZERO_TO_ONE),
)

ON_PRODUCTS = _specialist(
    Field("Required capital", FORMULA,
          "The capital held for one policy in force at the start of each step, before the premium.", limits=f.AMOUNT,
          choices=(SOLVENCY_I,), may_use=_BETWEEN_STEPS | {"scr"}),
    Field("Coverage units", FORMULA,
          "For ifrs17: the service provided in each step. Blank: the death benefit, or the annuity, or the maturity "
          "benefit.", limits=f.AMOUNT, may_use=AT_END),
)

ON_BASES = _specialist(
    Field("Interest on capital", FORMULA, "The rate earned on the required capital. Blank: the same as Interest.",
          limits=f.RATE, may_use=EVERYTHING),
    Field("Risk-free rate", FORMULA, "The discount rate for Solvency II and IFRS 17. Blank: the same as Interest.",
          limits=f.RATE, may_use=CALENDAR),
    Field("Risk adjustment", FORMULA,
          "For ifrs17: the risk adjustment for one policy in force at the start of each step.", limits=f.AMOUNT,
          may_use=_BETWEEN_STEPS | {"pv_claims"}),
)

RISK, ATTRIBUTABLE = _specialist(
    Field("Risk", CHOICE, "Which Solvency II disability shock applies to this transition.",
          choices=(INCEPTION, RECOVERY)),
    Field("Attributable", CHOICE, "For ifrs17: whether the expense is included in the fulfilment cash flows.",
          default="yes", choices=("yes", "no")),
)
# fmt: on
