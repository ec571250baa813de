"""numpy's part: calculates figures for one policy of each class."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask
from workbench.engine.cohort import BLOCK_POLICY_STEPS
from workbench.engine.compiled.classes import classes_of
from workbench.engine.compiled.graph import Level
from workbench.engine.compiled.keys import Keys, Part
from workbench.engine.compiled.lowering import LookUp
from workbench.engine.projection import Projection
from workbench.engine.readers.arrays import Arrays
from workbench.engine.readers.axes import Value, Years, in_one_state, on_four_axes
from workbench.engine.readers.faults import needed_and_unsound, unsound_steps
from workbench.formulas.expressions import Column, Scope
from workbench.formulas.facts import Fact
from workbench.formulas.lines import Assumption
from workbench.formulas.scheduler import uses
from workbench.formulas.steps import Given, Ref


class Sample:
    """Some of a projection's policies. They have only the columns among the keys, so no other can be read unnoticed."""

    def __init__(self, projection: Projection, keys: Keys, examples: Integers | slice) -> None:
        self.projection, self.examples, own = projection, examples, projection.arrays
        names = [key.name for key in keys if isinstance(key, Column) and key.name in own.policies.columns]
        policies = replace(own.policies, columns={name: own.policies.columns[name] for name in names}).take(examples)
        self.arrays = Arrays(own.schedule, policies, own.steps, own.per_year, self._supply)

    def _supply(self, node: Fact | Given) -> Value:
        value = self.projection.supplied(node)
        return value[..., self.examples] if isinstance(value, np.ndarray) and value.shape[-1] > 1 else value

    def table(self, look_ups: Sequence[LookUp]) -> Array:
        """By time, look-up and policy. The look-ups are all of one level."""
        arrays, level = self.arrays, look_ups[0].level
        # As in numpy's own run, a line is calculated even if it only stands in a branch that is never taken.
        arrays.work_out(
            [used.key for one in look_ups if one.years for used, _ in uses(one.node) if isinstance(used, Ref)]
        )
        years, steps = arrays.years if level else 1, arrays.per_year if level == Level.EACH_STEP else 1
        table = np.zeros((years, steps, len(look_ups), len(arrays.policies)))
        for column, (node, span, state, _, _) in enumerate(look_ups):
            if span and span[0] >= arrays.years:
                continue
            span = span and (span[0], span[1] and min(span[1], arrays.years))
            value = self._part(node, span) if isinstance(node, Part) else arrays.evaluate(node, span)
            table[slice(*span) if span and level else slice(None), :, column : column + 1] = in_one_state(value, state)
        return table

    def _part(self, part: Part, years: Years | None) -> Value:
        names = {name: self.arrays.evaluate(line, years) for name, line in part.names.items()}
        scope = self.arrays.scope(part.within, names) if part.within else Scope(self.arrays.policies, names)
        return on_four_axes(part.tree.evaluate(scope))

    def first_unsound(self) -> Iterator[tuple[Assumption, Years | None, Array]]:
        """For each formula that had a value missing or out of range: the first step in which each policy's was."""
        for assumption, years in list(self.arrays.doubtful):
            steps = unsound_steps(self.arrays, assumption, years)
            first = steps.argmax(axis=0) + (years[0] * self.arrays.per_year if years else 0)
            yield assumption, years, np.where(steps.any(axis=0), first, np.inf)


def at_fault(projection: Projection, keys: Keys, assumption: Assumption, years: Years | None, suspects: Mask) -> Mask:
    """The suspects for whom a formula is invalid where it is needed. `keys` are all that this depends on."""
    if years and years[0] >= projection.arrays.years:
        return np.zeros_like(suspects)
    classes = classes_of(projection, keys)
    examples = np.arange(len(suspects))[classes.examples]
    chosen, is_faulty = np.unique(classes.of_policies[suspects]), np.zeros(classes.size, dtype=bool)
    span = years and (years[0], years[1] and min(years[1], projection.arrays.years))
    for some in np.array_split(chosen, 1 + chosen.size * projection.cohort.length // BLOCK_POLICY_STEPS):
        sample = Sample(projection, keys, examples[some])
        is_faulty[some] = needed_and_unsound(sample.arrays, assumption, span).any(axis=0)
    return is_faulty[classes.of_policies]
