"""The rows of Products that describe a contract on two lives."""

from dataclasses import replace
from typing import NamedTuple

from workbench.formulas.formula import Formula
from workbench.inputs.sheets.records import Record
from workbench.model.bases import DEATH, MATURITY
from workbench.model.products import BOTH, LIFE_1, LIFE_2, Reversion, State, move_name
from workbench.model.sheets import PRODUCTS
from workbench.model.state_sheets import ON_PRODUCTS, SECOND_DEATH

_REVERSION = tuple(f"Reversion {term.replace('_', ' ')}" for term in Reversion._fields)


class Lives(NamedTuple):
    word: str
    states: tuple[State, ...] = ()
    benefits: tuple[tuple[str, Formula], ...] = ()
    reversion: Reversion = Reversion()


def _pays(formula: Formula | None) -> bool:
    return formula is not None and formula.constant != 0


def read_lives(record: Record, benefits: dict[str, Formula], annuity: Formula | None, *, has_fund: bool) -> Lives:
    word = record.choice("Lives") if record.given("Lives") else "single"
    allowed = {"first death": ("Premiums stop", "If life 1 dies first", "If life 2 dies first"), "single": ()}
    if word in allowed and record.sound:
        for name in (declared.name for declared in ON_PRODUCTS if declared.name not in allowed[word]):
            if record.given(name):
                record.refuse(name, f"{name} is given, but Lives is {word}.", "Clear this, or make Lives second death.")
    if word == "single":
        return Lives(word)

    stop = record.choice("Premiums stop") if word == "second death" else ""
    states, own = [State(record.cell, "both alive")], dict[str, Formula | None]()
    for life, other, alone in ((1, 2, LIFE_1), (2, 1, LIFE_2)):
        on_first = record.formula(f"If life {other} dies first")
        on_second = record.formula(f"If life {life} dies second")
        own |= {move_name(BOTH, alone): on_first, move_name(alone, DEATH): on_second}
        to_survivor = record.formula(f"Annuity to life {life} alone")
        has_lump_sum = has_fund or _pays(on_second or benefits.get(DEATH)) or _pays(benefits.get(MATURITY))
        ends = word == "first death" or not (has_lump_sum or _pays(to_survivor or annuity))
        paid = "no" if stop in ("first death", f"death of life {other}") else "yes"
        name = f"life {life} alone"
        states.append(State(record.cell, name, ends, paid, annuity=to_survivor, has_only_annuity=not has_lump_sum))
    for survivor in states[1:] if word == "second death" else ():
        if _pays(own[move_name(survivor.key, DEATH)] or benefits.get(DEATH)):
            after, within = (record.number(name) or 0.0 for name in SECOND_DEATH)
            states[states.index(survivor)] = replace(survivor, death_after=after, death_within=within)
    for name in filter(record.given, SECOND_DEATH if word == "second death" else ()):
        _check_second_death(record, name, states, has_fund=has_fund)
    reversion = Reversion(*(_years(record, name, any(_pays(state.annuity) for state in states)) for name in _REVERSION))
    return Lives(word, tuple(states), tuple((move, formula) for move, formula in own.items() if formula), reversion)


def _check_second_death(record: Record, name: str, states: list[State], *, has_fund: bool) -> None:
    record.note(PRODUCTS[name], years := record.number(name))
    if years == 0:
        record.refuse(name, f"{name} is 0.", "For no limit, leave it blank.")
    elif years and has_fund:
        record.refuse(name, f"{name} cannot be used with a fund.", "Use years_in_state in the benefit instead.")
    elif years and not any(state.times_death for state in states):
        record.refuse(
            name, f"{name} is given, but nothing is paid on a second death.", "Give a benefit, or clear this."
        )
    elif name == SECOND_DEATH[1] and any(0 < state.death_within <= state.death_after for state in states):
        record.refuse(name, f"{name} is no later than {SECOND_DEATH[0]}, so nothing is paid.", "Correct one of them.")


def _years(record: Record, name: str, has_reversion: bool) -> float:
    years = record.number(name)
    record.note(PRODUCTS[name], years)
    if years == 0 and name in _REVERSION[:2]:
        record.refuse(name, f"{name} is 0, so nothing would be paid.", "For no limit, leave it blank.")
    elif years and not has_reversion:
        record.refuse(name, f"{name} is given, but there is no annuity to one life alone.", "Give one, or clear this.")
    return years or 0.0
