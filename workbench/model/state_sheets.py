"""The input fields of contracts on two lives or with states. They are declared in the same way as in `sheets`."""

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
    Field("Current state", TEXT,
          "For a policy in force: its state, such as sick or life 2 alone. Blank: the first state."),
    Field("Years in state", NUMBER,
          "How long the policy has been in its Current state. Needed only if something depends on that time.",
          limits=f.YEARS),
)

ON_PRODUCTS = _specialist(
    Field("Premiums stop", CHOICE,
          "For two lives: the death that ends the premiums, if the policy continues after that death.",
          default="second death", choices=("second death", "first death", "death of life 1", "death of life 2")),
    *(Field(f"If life {life} dies {order}", FORMULA, help, may_use=_ANY) for order, help in (
        ("first", "The benefit on that death. Blank: the Death benefit for a first death policy, otherwise nothing."),
        ("second", "The benefit on that death. Blank: the Death benefit."),
    ) for life in (1, 2)),
    *(Field(f"Annuity to life {life} alone", FORMULA,
            "The annual amount paid to this life after the other life has died. Blank: the Annuity.", limits=f.AMOUNT,
            may_use=AT_END | STAY) for life in (1, 2)),
    Field("Reversion within", NUMBER,
          "The annuity to the surviving life starts only if the first death is within this many years of issue.",
          limits=f.YEARS),
    Field("Reversion at most", NUMBER, "The annuity to the surviving life is paid for at most this many years.",
          limits=f.YEARS),
    Field("Reversion guarantee", NUMBER,
          "If the annuitant dies second, the annuity to that life is paid for at least this many years.",
          limits=f.YEARS),
    Field("Reversion continues", NUMBER,
          "The annuity to the surviving life continues for this many years after that life dies.", limits=f.YEARS),
    Field("Second death after", NUMBER,
          "The benefit on the second death is paid only if that death is more than this many years after the first.",
          limits=f.YEARS),
    Field("Second death within", NUMBER,
          "The benefit on the second death is paid only if that death is within this many years of the first.",
          limits=f.YEARS),
)

SECOND_DEATH = ("Second death after", "Second death within")

ON_BASES = _specialist(
    Field("Mortality 2", FORMULA, "The mortality of the second life. Blank: the same as Mortality.",
          limits=f.PROBABILITY, may_use=CALENDAR | STAY),
    Field("Age rating 2", FORMULA, "The age rating of the second life. Blank: the same as Age rating.", may_use=YEARLY,
          limits=Limits(-100, 100, "between -100 and 100")),
    Field("Common shock", FORMULA,
          "For two lives: the yearly force of an event that kills every life that is still alive.", limits=f.SHARE,
          may_use=CALENDAR),
)

(IN_STATE,) = _specialist(Field("State", TEXT, "The only state in which the row applies. Blank for every state."))

STATES = SheetFormat(
    "States", "A product's states. A policy starts in the first state. The state dead always exists.", fields=(
    Field("Product", TEXT, "The name of a product on the Products sheet.", required=True),
    Field("State", TEXT, "The name of the state, such as healthy or sick.", required=True),
    Field("Ends policy", CHOICE, "Whether the policy ends when it enters this state.", default="no",
          choices=("no", "yes")),
    Field("Premiums paid", CHOICE,
          "No: premiums are waived, but any fund still receives them. Stopped: the policy is paid up.", default="yes",
          choices=("yes", "no", "in deferred period", "stopped")),
    Field("Annuity", FORMULA, "The annual amount paid in this state. Blank: the product's Annuity.", limits=f.AMOUNT,
          may_use=AT_END | STAY),
    Field("Deferred period", NUMBER,
          "The years that a policy must stay in this state, without a break, before the annuity is paid, such as "
          "0.25.", limits=f.YEARS),
    Field("Maturity benefit", FORMULA,
          "The amount paid if the term ends in this state. Blank: the product's Maturity benefit.",
          may_use=AT_END | STAY),
    Field("Reserve", FORMULA,
          "The reserve in this state, if reserves are given and not calculated. Blank: the product's Reserves.",
          may_use=AT_END | STAY),
))

TRANSITIONS = SheetFormat(
    "Transitions", "Transitions between states. A state with no row to dead uses the basis's Mortality.", fields=(
    Field("Basis", TEXT, "Blank for every basis."),
    Field("Product", TEXT, "Blank for every product that has both states."),
    Field("From", TEXT, "The state that the policy leaves.", required=True, spellings=("From state",)),
    Field("To", TEXT, "The state that the policy enters. It may be dead.", required=True, spellings=("To state",)),
    Field("From year", WHOLE, "The row applies from this policy year until the From year of the next row.", default=1,
          limits=f.POLICY_YEAR),
    Field("Rate", FORMULA, "Per year.", required=True, limits=f.PROBABILITY, may_use=AT_END | STAY),
    Field("Kind", CHOICE,
          "Whether Rate is a force (intensity), an independent rate, or the probability of being in the To state a "
          "year later.", required=True, choices=("force", "independent", "probability")),
    Field("Timing", CHOICE,
          "During: the transition competes with death. Otherwise, the rate applies to the policies still in the "
          "state at that time.", default="during", choices=("during", "end of step", "end of year"), specialist=True),
    Field("Benefit", FORMULA,
          "A lump sum paid on this transition. It applies in every year and on every basis. Blank: the Death benefit "
          "on death, otherwise zero.", may_use=_ANY),
    RISK,
))
# fmt: on
