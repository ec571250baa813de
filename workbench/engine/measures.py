"""The profit measures of policies, or of groups of them, as columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.irr import internal_rates
from workbench.actuarial.measures import first_payback
from workbench.actuarial.vectors import Array, Integers, ratio
from workbench.model.model import Settings

# Profits smaller than this share of the money involved are rounding, and must not count as changes of sign.
NEGLIGIBLE = 1e-11
COLUMNS = ("premium", "npv", "pv_premiums", "margin", "npv_per_premium", "irr", "payback", "strain")


@dataclass
class Measures:
    """What does not exist is NaN."""

    columns: Sequence[Array]  # one for each of COLUMNS
    several_rates: tuple[Integers, Array]  # whose each rate is, and the rates. A policy's come lowest first
    after_capital: "Measures | None" = None  # those of the distributable earnings, if capital is held
    gross_npvs: Array | None = None  # if there is reinsurance


class Measured(NamedTuple):
    """The measures of a whole model's policies."""

    columns: Mapping[str, Array]
    unsorted_rates: tuple[Integers, Array]  # as `several_rates`, but in the order in which they were found


class Rates(NamedTuple):
    irr: Array  # NaN unless there is exactly one
    several: tuple[Integers, Array]


def times(rows: int, settings: Settings) -> Array:
    """Time 0, then the end of each step, in years."""
    return np.arange(rows) / settings.steps_per_year


def noise_of(npv: Any, pv_premiums: Any, other_money: Any) -> Any:
    return NEGLIGIBLE * (np.abs(npv) + np.abs(pv_premiums) + np.abs(other_money))


def first_row(starts: Any, has_time_zero: bool) -> Any:
    """That of the first profit."""
    return starts + ((starts > 0) if has_time_zero else 1)


def first_outlay(at_valuation: Array, first_profit: Array, is_later: Any) -> Array:
    """Capital is set up at the valuation date, even where the first profit `is_later`."""
    return np.asarray(at_valuation + np.minimum(first_profit, 0.0) * is_later)


def rates_of(owners: Integers, rates: Array, size: int) -> Rates:
    is_alone = np.bincount(owners, minlength=size)[owners] == 1
    irr = np.full(size, np.nan)
    irr[owners[is_alone]] = rates[is_alone]
    return Rates(irr, (owners[~is_alone], rates[~is_alone]))


def measures(
    signature: Array,
    partial_npvs: Array,
    starts: Integers,
    ends: Integers,
    amounts: Sequence[Array],
    settings: Settings,
    *,
    finds_rates: bool = True,
) -> Measures:
    """The first two have a row for time 0 and one for each step; a policy has those after `starts`, up to `ends`.

    `amounts` holds the premium, the NPV, the present value of premiums, and any other measure of the money involved.
    """
    noise, first = noise_of(*amounts[1:]), first_row(starts, settings.has_time_zero)
    at_once, next_ = (signature[rows, np.arange(len(first))] for rows in (starts, first))
    first_profit, repaid = first_outlay(at_once, next_, first > starts), first_payback(partial_npvs, first, ends, noise)
    rates = internal_rates(signature if finds_rates else signature[:0], settings.steps_per_year, noise)
    return columns_of(amounts, first_profit, repaid - starts, rates_of(*rates, len(first)), settings)


def columns_of(
    amounts: Sequence[Array], first_profit: Array, steps_to_repay: Array, rates: Rates, settings: Settings
) -> Measures:
    premium, npv, pv_premiums, _ = amounts
    margins = (ratio(npv, pv_premiums, np.nan), ratio(npv, premium, np.nan))
    strain = np.where(-first_profit > noise_of(*amounts[1:]), -first_profit, 0.0)
    payback = steps_to_repay / settings.steps_per_year
    return Measures([premium, npv, pv_premiums, *margins, rates.irr, payback, strain], rates.several)


def joined(pieces: Sequence[Measures]) -> Measures:
    """Of policies that follow each other."""
    if len(pieces) == 1:
        return pieces[0]
    firsts = np.cumsum([0, *(len(piece.columns[0]) for piece in pieces[:-1])])
    owners = np.concatenate([first + piece.several_rates[0] for first, piece in zip(firsts, pieces, strict=True)])
    columns = [np.concatenate(column) for column in zip(*(piece.columns for piece in pieces), strict=True)]
    after = [piece.after_capital for piece in pieces if piece.after_capital]
    gross = [piece.gross_npvs for piece in pieces if piece.gross_npvs is not None]
    rates = np.concatenate([piece.several_rates[1] for piece in pieces])
    return Measures(
        columns, (owners, rates), joined(after) if after else None, np.concatenate(gross) if gross else None
    )


def together(streams: Sequence[Measures], gross_npvs: Array | None) -> Measures:
    """Those of the profits, with any others."""
    profits, *others = streams
    return replace(profits, after_capital=others[0] if others else None, gross_npvs=gross_npvs)
