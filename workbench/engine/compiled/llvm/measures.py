"""The measures that need a whole signature. Compiled code finds them while a block's lines are still in the cache."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, reduce
from typing import Any

import numpy as np

from workbench.actuarial.irr import internal_rates
from workbench.actuarial.vectors import Array, Integers
from workbench.engine.cohort import Cohort
from workbench.engine.compiled.blocks import Blocks
from workbench.engine.compiled.llvm.code import FLOAT, LANES, POINTER, TEST, WHOLE, Code, Value, Variable
from workbench.engine.compiled.llvm.machine import Function, compiled
from workbench.engine.compiled.llvm.rates import CHAINS, RateFinder
from workbench.engine.compiled.runner import aligned
from workbench.engine.measures import Rates, first_row, rates_of

# The rows that the code fills in. `hard` is the place of a signature that is left to numpy, or -1.
_ROWS = ("repaid", "irr", "found", "lower", "middle", "higher", "hard")
# Each batch is given these whole numbers. The signatures that are left to numpy stay where they were copied to.
_OWN = ("rows", "size", "spare", "signatures", "length", "kept")
_WORTH_A_SEARCH = 500  # fewer signatures than this wait for those of other batches


@cache
def _function(per_year: int, has_time_zero: bool, finds_rates: bool) -> Function:
    code = Code(POINTER, WHOLE, WHOLE, WHOLE, WHOLE, FLOAT, *[POINTER] * (1 + finds_rates))
    code.arguments[5] = Value(code, code.arguments[5].name, FLOAT, is_vector=True)
    numbers, stride, start, steps, lane, noise, partial_npvs, *signature = code.arguments
    own = {name: code.load(numbers, place, WHOLE) for place, name in enumerate(_OWN)}
    figures = {"repaid": _repaid(code, partial_npvs, stride, start, first_row(start, has_time_zero), steps, noise)}
    if finds_rates:
        flows = code.address(code.cast(own["signatures"], POINTER), own["kept"] * own["length"] * LANES)
        finder, spare = RateFinder(code, rows := steps + 1 - start, per_year), code.cast(own["spare"], POINTER)
        *rates, is_hard = finder.find(code.address(signature[0], start * stride), stride, noise, flows, spare)
        with code.only_if(code.any(is_hard)):
            with code.loop(rows, own["length"]) as row:
                code.store(code.constant(0, FLOAT, True), flows, row * LANES)
            code.store(own["kept"] + 1, numbers, _OWN.index("kept"))
        lower, middle, higher = rates
        found = reduce(np.add, (np.where(np.isnan(rate), 0.0, 1.0) for rate in rates))
        only = np.where(np.isnan(lower), np.where(np.isnan(middle), higher, middle), lower)
        figures |= {"irr": np.where(found == 1, only, np.nan), "found": found}
        figures |= {"lower": lower, "middle": middle, "higher": higher}
        figures["hard"] = np.where(is_hard, code.cast(own["kept"] * LANES + code.lane_numbers(), FLOAT), -1.0)
    for name, value in figures.items():
        code.store(value, code.cast(own["rows"], POINTER), own["size"] * _ROWS.index(name) + lane)
    return compiled(code.text())


def _repaid(code: Code, partial_npvs: Any, stride: Any, start: Any, first: Any, steps: Any, noise: Any) -> Any:
    """The compiled form of `first_payback`."""
    unmoved, waiting = (Variable(code.constant(True, TEST, True)) for _ in range(2))
    rows, next_row = Variable(code.cast(start, FLOAT, True)), Variable(start)
    for is_early in (True, False):
        with code.loop(next_row.get(), steps + 1) as row:
            code.leave_unless(code.any(unmoved.get() if is_early else waiting.get()))
            npv = code.load(partial_npvs, row * stride, is_vector=True)
            if is_early:
                unmoved.set(unmoved.get() & (np.abs(npv) <= noise))
                next_row.set(row + 1)
            waiting.set(waiting.get() & (unmoved.get() | (npv < -noise) if is_early else npv < -noise))
            rows.set(np.where(waiting.get(), rows.get() + 1.0, rows.get()))
    return np.where(unmoved.get(), code.cast(first, FLOAT), np.where(rows.get() <= steps, rows.get(), np.nan))


class Measurer:
    def __init__(self, cohort: Cohort, *, finds_rates: bool) -> None:
        settings, self.finds_rates = cohort.settings, finds_rates
        self.per_year, self.length = settings.steps_per_year, cohort.length + 1 + CHAINS
        self.address = _function(self.per_year, settings.has_time_zero, finds_rates).address

    def begin(self, blocks: Blocks) -> None:
        self._waiting: list[tuple[Integers, Array]] = []
        self._searched: list[tuple[Integers, Array]] = []
        self._blocks, self._rows = blocks, np.empty((len(_ROWS) if self.finds_rates else 1, blocks.policies.size))

    def of_policies(self, name: str) -> Array:
        figures: Array = self._rows[_ROWS.index(name)].take(self._blocks.lanes)
        return figures

    @contextmanager
    def batch(self, lanes: slice) -> Iterator[int]:
        size = self.length * self.finds_rates
        spare, signatures = aligned(size * LANES), aligned(size * (lanes.stop - lanes.start))
        own = [self._rows.ctypes.data, self._rows.shape[1], spare.ctypes.data, signatures.ctypes.data, self.length, 0]
        numbers = np.array(own, dtype=np.int64)
        yield numbers.ctypes.data
        if numbers[_OWN.index("kept")]:
            places = self._rows[_ROWS.index("hard"), lanes].astype(np.int64)
            policies, firsts = np.unique(self._blocks.policies.ravel()[lanes][places >= 0], return_index=True)
            copies, own_lanes = np.divmod(places[places >= 0][firsts], LANES)
            hard = policies, signatures.reshape(-1, self.length, LANES)[copies, :, own_lanes]
            if len(policies) < _WORTH_A_SEARCH:
                self._waiting.append(hard)
            else:
                self._search(*hard)

    def _search(self, policies: Integers, signatures: Array) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            columns, rates = internal_rates(np.ascontiguousarray(signatures.T), self.per_year)
        self._searched.append((policies[columns], rates))

    def rates(self) -> Rates:
        if not self.finds_rates:
            return rates_of(np.zeros(0, dtype=np.int64), np.zeros(0), len(self._blocks.lanes))
        irr, with_several = self.of_policies("irr"), np.flatnonzero(self.of_policies("found") > 1)
        first, lanes = _ROWS.index("lower"), self._blocks.lanes[with_several]
        every = np.column_stack([row.take(lanes) for row in self._rows[first : first + 3]]).ravel()
        owners, rates = np.repeat(with_several, 3)[found := ~np.isnan(every)], every[found]
        if self._waiting:
            self._waiting.sort(key=lambda hard: hard[0][0])
            self._search(*map(np.concatenate, zip(*self._waiting, strict=True)))
        if not self._searched:
            return Rates(irr, (owners, rates))
        own_owners, own_rates = map(np.concatenate, zip(*self._searched, strict=True))
        own_irr, several = rates_of(own_owners, own_rates, len(irr))
        return Rates(np.fmax(irr, own_irr), (np.append(owners, several[0]), np.append(rates, several[1])))
