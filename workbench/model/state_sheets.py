"""The input fields of contracts on two lives or with states, declared as those in `sheets` are."""

from dataclasses import replace

from workbench.formulas import fields as f
from workbench.formulas.fields import Field, Limits, SheetFormat
from workbench.formulas.names import AT_END, CALENDAR, EVERYTHING, STAY, YEARLY
from workbench.model.capital_sheets import RISK

TEXT, CHOICE, NUMBER, WHOLE, FORMULA = f.Kind
_ANY = EVERYTHING | STAY


def _specialist(*fields: Field) -> tuple[Field, ...]:
    return tuple(replace(field, specialist=True) for field in fields)


# fmt: off
ON_POLICIES = _specialist(
    Field("Entry age 2", NUMBER, "The second life's age at issue.", limits=f.AGE, spellings=("Second entry age",)),
    Field("Current state", TEXT, "For a policy in force: its state, such as sick or life 2 alone. Blank: the first."),
    Field("Years in state", NUMBER, "How long it has been in that state, if anything depends on it.", limits=f.YEARS),
)

ON_PRODUCTS = _specialist(
    Field("Premiums stop", CHOICE, "On two lives: the death that ends the premiums, if the policy outlasts it.",
          default="second death", choices=("second death", "first death", "death of life 1", "death of life 2")),
    *(Field(f"If life {life} dies {order}", FORMULA, help, may_use=_ANY) for order, help in (
        ("first", "Paid on that death. Blank: the Death benefit if the policy is on first death, otherwise nothing."),
        ("second", "Paid on that death. Blank: the Death benefit."),
    ) for life in (1, 2)),
    *(Field(f"Annuity to life {life} alone", FORMULA, "The annual amount after the other's death. Blank: the Annuity.",
            limits=f.AMOUNT, may_use=AT_END | STAY) for life in (1, 2)),
    Field("Reversion within", NUMBER, "An annuity to one life alone starts only on a death within so many years.",
          limits=f.YEARS),
    Field("Reversion at most", NUMBER, "It is paid for at most so many years.", limits=f.YEARS),
    Field("Reversion guarantee", NUMBER, "If the annuitant dies second, it is paid for at least so many years.",
          limits=f.YEARS),
    Field("Reversion continues", NUMBER, "It goes on for so many years after the annuitant's death.", limits=f.YEARS),
    Field("Second death after", NUMBER, "Its benefit is paid only if it is over so many years after the first death.",
          limits=f.YEARS),
    Field("Second death within", NUMBER, "Or only if it is within so many years of the first.", limits=f.YEARS),
)

SECOND_DEATH = ("Second death after", "Second death within")

ON_BASES = _specialist(
    Field("Mortality 2", FORMULA, "For a second life. Blank: the first life's rule.", limits=f.PROBABILITY,
          may_use=CALENDAR | STAY),
    Field("Age rating 2", FORMULA, "For a second life. Blank: the first life's rule.", may_use=YEARLY,
          limits=Limits(-100, 100, "between -100 and 100")),
    Field("Common shock", FORMULA, "On two lives: the yearly force of an event that kills whoever is alive.",
          limits=f.SHARE, may_use=CALENDAR),
)

(IN_STATE,) = _specialist(Field("State", TEXT, "The one state in which it applies. Blank for every state."))

STATES = SheetFormat("States", "A product's states. A policy starts in the first; dead is always there.", fields=(
    Field("Product", TEXT, "A column of Products.", required=True),
    Field("State", TEXT, "Such as healthy or sick.", required=True),
    Field("Ends policy", CHOICE, "Whether entering it ends the policy.", default="no", choices=("no", "yes")),
    Field("Premiums paid", CHOICE, "No: they are waived, and any fund still gets them. Stopped: it is paid up.",
          default="yes", choices=("yes", "no", "in deferred period", "stopped")),
    Field("Annuity", FORMULA, "The annual amount paid in it. Blank: the product's.", limits=f.AMOUNT,
          may_use=AT_END | STAY),
    Field("Deferred period", NUMBER, "Years of an unbroken stay before that is paid, such as 0.25.", limits=f.YEARS),
    Field("Maturity benefit", FORMULA, "Paid if the term ends in it. Blank: the product's.", may_use=AT_END | STAY),
    Field("Reserve", FORMULA, "If reserves are given, not calculated: that of this state. Blank: the product's.",
          may_use=AT_END | STAY),
))

TRANSITIONS = SheetFormat(
    "Transitions", "Moves between states. A state with no row to dead has the basis's Mortality.", fields=(
    Field("Basis", TEXT, "Blank for every basis."),
    Field("Product", TEXT, "Blank for every product that has both states."),
    Field("From", TEXT, "A state.", required=True, spellings=("From state",)),
    Field("To", TEXT, "Another, or dead.", required=True, spellings=("To state",)),
    Field("From year", WHOLE, "The row holds from this policy year until the next row.", default=1,
          limits=f.POLICY_YEAR),
    Field("Rate", FORMULA, "Per year.", required=True, limits=f.PROBABILITY, may_use=AT_END | STAY),
    Field("Kind", CHOICE, "A force; an independent rate; or the probability of being in To a year later.",
          required=True, choices=("force", "independent", "probability")),
    Field("Timing", CHOICE, "During: competes with death. Otherwise it takes its share of those left.",
          default="during", choices=("during", "end of step", "end of year"), specialist=True),
    Field("Benefit", FORMULA, "A lump sum, in every year and on every basis. Blank: nil, or the Death benefit.",
          may_use=_ANY),
    RISK,
))
# fmt: on
