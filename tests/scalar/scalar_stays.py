"""A profit test that follows every stay in every state, with plain loops. It shares no code with the engine."""

from collections import defaultdict

import numpy as np


def exponential(matrix):
    total = term = np.eye(len(matrix))
    for power in range(1, 40):
        term = term @ matrix / power
        total = total + term
    return total


def sickness(steps, per_year, forces, annuity, premium, *, in_arrears=False, start=0, state="healthy", years=0.0):
    """The NPV at 8%, with interest at 4%, of a policy with no reserves that pays 1,000 on death.

    `forces(time, years healthy, years sick)` gives those of falling sick, recovering, and dying in each state.
    """
    numbers, npv, interest = {(state, years): 1.0}, 0.0, 1.04 ** (1 / per_year)
    for step in range(start, steps):
        after, profit = defaultdict(float), 0.0
        for (state, years), number in numbers.items():
            is_sick = state == "sick"
            falls, recovers, dies, dies_sick = forces(step / per_year, years * (not is_sick), years * is_sick)
            generator = np.array([[-falls - dies, falls], [recovers, -recovers - dies_sick]]) / per_year
            ends = exponential(generator)[int(is_sick)]
            stays = np.exp(generator[int(is_sick), int(is_sick)])
            ends[int(is_sick)] -= stays
            after[state, years + 1 / per_year] += number * stays
            after["healthy", 0.0] += number * ends[0]
            after["sick", 0.0] += number * ends[1]
            if in_arrears:
                paid = (stays * is_sick * annuity(years) + ends[1] * annuity(0)) / per_year
            else:
                paid = is_sick * annuity(years) / per_year * interest
            dead = 1 - stays - ends.sum()
            profit += number * ((not is_sick) * premium / per_year * interest - paid - 1000 * dead)
        numbers, npv = after, npv + profit / 1.08 ** ((step + 1 - start) / per_year)
    return npv


def paid_up(steps, per_year, stopping, *, start=0, fund=0.0, paid=0.0, is_paying=True):
    """1,200 a year, 95% allocated; growth 6%; a charge of 1% a year; mortality 1%. Interest is 4%, and the NPV at 8%.

    Death and maturity pay at least the premiums paid. A share `stopping` of those who pay stop at the end of a step.
    """
    policies, npv, dying = [(1.0, fund, paid, is_paying)], 0.0, 1 - 0.99 ** (1 / per_year)
    for step in range(start, steps):
        after, profit = [], 0.0
        for number, fund, paid, is_paying in policies:
            premium = is_paying * 1200 / per_year
            grown, paid = (fund + 0.95 * premium) * 1.06 ** (1 / per_year), paid + premium
            fund = grown * (1 - 0.01 / per_year)
            leaving = 1.0 if step == steps - 1 else dying
            profit += number * (0.05 * premium * 1.04 ** (1 / per_year) + grown - fund - leaving * max(paid - fund, 0))
            left = number * (1 - dying)
            after.append((left * (1 - stopping * is_paying), fund, paid, is_paying))
            after += [(left * stopping, fund, paid, False)] * is_paying
        policies, npv = after, npv + profit / 1.08 ** ((step + 1 - start) / per_year)
    return npv
