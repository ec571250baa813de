"""Seeded questions for the whole product: a model, sound or faulty, and the command to run on it."""

import random
from functools import partial
from typing import NamedTuple

from random_models import (
    TYPES,
    for_whole_life,
    in_any_state,
    in_force,
    random_model,
    random_states,
    random_two_lives,
)
from workbooks import by_column, case, spelt

ROWS_BY_PRODUCT = ("decrements", "expenses", "charges", "bonuses", "states", "transitions")


class Question(NamedTuple):
    kind: str
    sheets: dict
    command: str
    options: dict
    earlier_sheets: dict | None  # for the analysis of change


def changed(model, part, **fields):
    """With these fields set in its product or settings, in every basis, or in every policy."""
    if part == "bases":
        return model | {part: {name: basis | fields for name, basis in model[part].items()}}
    return model | {part: [row | fields for row in model[part]] if part == "policy" else model[part] | fields}


def sheets_of(model, *others):
    """The products of the `others` join that of `model`, on its settings and bases."""
    named = dict(zip("PQR", (model, *others), strict=False))
    if others:
        model = model | {
            part: [row | {"product": name} for name, one in named.items() for row in one.get(part, [])]
            for part in ("policy", *ROWS_BY_PRODUCT)
        }
    products = by_column("Parameter", {name: spelt(one["product"]) for name, one in named.items()})
    return case(**model) | {"Products": products}


class Draw:
    """Each method in KINDS gives a model, or a model with a command and its options."""

    def __init__(self, seed):
        self.seed, self.rng = seed, random.Random(f"question {seed}")
        self.pick, self.others, self.earlier = self.rng.choice, [], None

    def maybe(self, value, chance=0.5):
        return value if self.rng.random() < chance else None

    def sometimes_in_force(self, model, chance=0.25):
        return in_any_state(model, self.seed) if self.maybe(True, chance) else model

    def one_life(self, product_type=None, **fixed):
        return random_model(self.seed, product_type, **{"policies": self.pick([1, 2, 3])} | fixed)

    def any_lives(self, product_type=None, makers=(random_model, random_model, random_two_lives, random_states)):
        """Mostly in annual steps, since a study runs its model many times."""
        step = self.pick(["annual"] * 4 + ["monthly"])
        maker = self.pick(makers) if step == "annual" else random_model
        return maker(self.seed, product_type, step, policies=self.pick([1, 2]))

    def conventional(self):
        return self.one_life(TYPES[0])

    def unit_linked(self):
        return self.one_life(TYPES[1])

    def accumulating(self):
        return self.one_life(TYPES[2])

    def solved(self):
        model = changed(self.one_life(), "policy", premium=None)
        if model["charges"]:  # so that charges which grow with the premium can meet the expenses
            model["charges"] = [row | {"allocation": 0.8} for row in model["charges"]]
            model = changed(model, "product", maturity_benefit=None)
        return changed(model, "product", premium_rule=self.maybe("ROUND(110% * premium, 0)", 0.3))

    def in_force(self):
        model = self.one_life(policies=3)
        return model | {"policy": model["policy"][:1] + in_force(model, self.seed)["policy"][1:]}

    def whole_life(self):
        maker = self.pick([random_model, random_model, random_two_lives, random_states])
        return for_whole_life(maker(self.seed, policies=2), self.seed)

    def portfolio(self):
        model = self.one_life(policies=4)
        makers = self.rng.sample([random_model, random_two_lives, random_states], 2)
        others = [make(self.seed + n, step=model["settings"]["step"], policies=2) for n, make in enumerate(makers, 1)]
        for one in (model, *others):
            one["policy"] = [row | {"count": self.pick([1, 2.5, 40])} for row in one["policy"]]
        self.others = [self.sometimes_in_force(other) for other in others]
        return changed(model, "settings", group_by=self.pick(["Sex", "Sex, Entry age by 10"]))

    def two_lives(self):
        return self.sometimes_in_force(random_two_lives(self.seed, policies=2, annuity="none"))

    def joint_annuity(self):
        annuity = self.pick(["guaranteed", "reversion", "reversion"])
        return self.sometimes_in_force(random_two_lives(self.seed, policies=2, annuity=annuity))

    def states(self):
        return self.sometimes_in_force(random_states(self.seed, policies=2, by_probability=False))

    def probabilities(self):
        return self.sometimes_in_force(random_states(self.seed, policies=2, by_probability=True))

    def reserve_in_benefits(self):
        model = self.one_life(method=self.pick([None, "gross premium"]), step=self.pick(["annual"] * 3 + ["monthly"]))
        benefit = self.pick(["MAX(sum_assured, fund + reserve)", "sum_assured / 2 + fund + opening_reserve"])
        model["charges"] = [row | {"mortality_charge": None} for row in model["charges"]]
        return self.sometimes_in_force(changed(model, "product", death_benefit=benefit))

    def asset_share(self):
        model = changed(self.one_life(step=self.pick(["annual"] * 3 + ["monthly"])), "policy", premium=3000)
        model = changed(model, "product", surrender_benefit="MAX(0, 95% * asset_share)")
        if self.maybe(True):
            model = changed(model, "product", maturity_benefit="MAX(sum_assured / 2, 90% * asset_share)")
        if self.maybe(True, 0.3):
            model = changed(in_force(model, self.seed), "policy", current_asset_share=2500)
        return model | {"experience": self.maybe([{"year": 1, "interest": 0.07}, {"year": 2, "death_rate": 0.01}])}

    def improvement(self):
        model = self.pick([random_model, random_two_lives, random_states])(self.seed, policies=2)
        rate = self.pick([0.015, "IF(calendar_year < 2027, 2%, 1%)", "3% - 0.02% * age"])
        model = changed(model, "bases", improvement=rate, base_year=2020, start_year=2025)
        return changed(model, "settings", within_the_year=self.pick(["constant force", "uniform", "exact"]))

    def price(self):
        model = self.any_lives()
        options = self.pick([{"margin": 0.04}, {"margin": 0.04}, {"npv": 150}, {"irr": 0.14}])
        if self.maybe(True, 0.3):
            model = changed(model, "policy", premium=4000)
            options = {"npv": 100, "solve_for": "Allocation" if model["charges"] else "Sum assured"}
        elif self.maybe(True, 0.3):
            options |= {"ages": "35, 50"}
        if "states" not in model and "lives" not in model["product"] and not model["charges"]:
            options["chance_of_loss"] = self.maybe(0.1)
        return model, "price", options

    def stress(self):
        changes = [
            ("Mortality", "scale", 1.2),
            ("Interest", "shift", -0.01),
            ("Expenses", "scale", 1.1),
            ("surrender", "scale", 1.5),
            ("Sum assured", "scale", 1.1),
            ("Risk discount rate", "replace", 0.06),
        ]
        rows = [
            {"scenario": f"S{n % 2}", "assumption": name, "change": change, "value": value}
            for n, (name, change, value) in enumerate(self.rng.sample(changes, 3))
        ]
        model = changed(self.sometimes_in_force(self.any_lives()), "settings", reserves_move=self.pick(["yes", "no"]))
        all_of_them = self.maybe(True, 0.3) if model["settings"]["step"] == "annual" else None
        return model | {"scenarios": rows}, "stress", {"sensitivities": all_of_them}

    def change(self):
        self.earlier = self.sometimes_in_force(self.any_lives())
        model = changed(self.earlier, "bases", interest=0.035, mortality="90% * Standard Ultimate")
        return changed(model, "policy", sum_assured=25_000) | {"expenses": model["expenses"][1:]}, "change", {}

    def guarantees(self):
        model = self.sometimes_in_force(self.any_lives(self.pick(TYPES[1:])))
        return model, "guarantees", {"volatility": 0.15, "paths": 20, "seed": self.seed}

    def values(self):
        model = self.any_lives()
        is_single = "states" not in model and "lives" not in model["product"]
        return self.sometimes_in_force(model), "values", {"at": "0.3, 1.75" if is_single else None}

    def continuous(self):
        model = self.pick([random_model, random_two_lives, partial(random_states, by_probability=False)])(
            self.seed, TYPES[0]
        )
        return changed(model, "policy", term=2, premium_term=None), "values", {"continuous": True}

    def alter(self):
        model = changed(self.one_life(TYPES[0], policies=1), "policy", term=4, premium_term=None)
        rows = [
            {"cash_value": "MAX(0, 90% * reserve - 20)"},
            {"cash_value": "MAX(100, asset_share)", "new_premium_term": 0, "solve_for": "Sum assured"},
            {"new_term": 3, "new_premium_term": 3, "new_sum_assured": 60_000, "solve_for": "Premium"},
        ]
        rows = [
            {"alteration": f"X{n}", "policy": "A1", "at_year": self.pick([1, 2, 3])} | row for n, row in enumerate(rows)
        ]
        return model | {"alterations": self.rng.sample(rows, 2)}, "alter", {}

    def experience(self):
        model = self.any_lives(makers=[random_model, random_model, random_two_lives])
        first = {"policy": "A1", "year": 1, "in_force": 500, "deaths": 3, "surrenders": self.maybe(40)}
        second = {"policy": "A1", "year": 2, "in_force": 450, "deaths": 1, "expenses_per_policy": self.maybe(55)}
        second |= {
            "claim_expense": self.maybe(80),
            "life_1_dies": 2 * (model["product"].get("lives") == "second death") or None,
        }
        returns = {"year": 1, "interest": 0.06, "fund_growth": 0.02 if model["charges"] else None}
        model = changed(model, "settings", experience_against=self.pick(["reserving basis", "profit basis"]))
        order = self.maybe("expenses, mortality, surrenders, interest")
        return model | {"experience": [first, second, returns]}, "experience", {"order": order}

    def with_profits(self):
        model = self.any_lives(self.pick([TYPES[0], TYPES[2]]), [random_model, random_model, random_two_lives])
        if not model["charges"]:
            benefit = "(sum_assured + bonuses) * (1 + terminal_bonus)"
            model = changed(model, "product", maturity_benefit=benefit)
        rows = self.maybe([{"year": 1, "interest": 0.08}])
        return model | {"experience": rows}, "with-profits", {"payout": self.maybe(0.95)}

    def faulty(self):
        model = self.sometimes_in_force(
            self.pick([random_model] * 3 + [random_two_lives, random_states])(self.seed, policies=2)
        )
        fault = self.pick(["short table", "out of range", "above 1", "division", "no premium"])
        if fault == "short table":
            model["tables"] = model["tables"][:2]
            return model | {
                "expenses": [*model["expenses"], {"when": self.pick(["regular", "death"]), "amount": "20 * Scale"}]
            }
        if fault == "out of range":
            rates = self.pick(
                [{"mortality": "0.6 * year"}, {"interest": "5% - year"}, {"mortality": "1% - 0.6% * year"}]
            )
            return changed(model, "bases", **rates)
        if fault == "above 1":
            rows = [{"cause": cause, "rate": "0.3 * year", "kind": "dependent"} for cause in ("surrender", "illness")]
            return model | {"decrements": rows}
        if fault == "division":
            field = self.pick(["death_benefit", "surrender_benefit", "illness_benefit"])
            return changed(model, "product", **{field: "sum_assured / (2 - year)"})
        model["expenses"] = [*model["expenses"], {"when": "regular", "of_premium": 1}]
        return changed(model, "policy", premium=None)


KINDS = (
    *("conventional", "unit_linked", "accumulating", "solved", "in_force", "whole_life", "portfolio"),
    *("two_lives", "joint_annuity", "states", "probabilities", "reserve_in_benefits", "asset_share", "improvement"),
    *("price", "stress", "change", "guarantees", "values", "continuous", "alter", "experience", "with_profits"),
    *("faulty", "faulty"),
)


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def random_question(seed):
    draw = Draw(seed)
    drawn = getattr(draw, kind_of(seed))()
    model, command, options = drawn if isinstance(drawn, tuple) else (drawn, "run", {})
    options = {name: value for name, value in options.items() if value is not None}
    earlier = draw.earlier and sheets_of(draw.earlier)
    return Question(kind_of(seed), sheets_of(model, *draw.others), command, options, earlier)
