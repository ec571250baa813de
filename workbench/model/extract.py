"""How the rows of Policies became the policies that are projected."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.formulas.expressions import Call, Column, Node
from workbench.formulas.policies import Policies

# The Policies column of each policy's own age rating. With _2 after it, it is the second life's.
OWN_RATING = "(own age rating)"


def with_own_rating(rating: Node) -> Node:
    return Call("+", (rating, Column(OWN_RATING)))


def basis_rating(tree: Node) -> Node:
    """The basis's own age rating, without the policy's. Any other formula is returned unchanged."""
    is_rated = isinstance(tree, Call) and tree.arguments[1:] == (Column(OWN_RATING),)
    return tree.children[0] if is_rated else tree


class Tally(NamedTuple):
    """Totals of some rows. Amounts are multiplied by Count, and a blank amount adds nothing."""

    rows: int
    policies: float
    premium: float
    sum_assured: float

    @classmethod
    def of(cls, policies: Policies) -> "Tally":
        count = np.where(policies.columns["count"].codes < 0, 1.0, policies["count"])
        amounts = (float(np.nansum(count * each)) for each in (1.0, policies["premium"], policies["sum_assured"]))
        return cls(len(policies), *amounts)

    def plus(self, other: "Tally", sign: int = 1) -> "Tally":
        amounts = (mine + sign * theirs for mine, theirs in zip(self[1:], other[1:], strict=True))
        return Tally(self.rows + sign * other.rows, *amounts)


class Reconciliation(NamedTuple):
    read: Tally
    left_out: dict[str, Tally]  # by the reason
    projected: Tally


@dataclass(frozen=True, eq=False)
class Extract:
    kept: Policies  # as they were read, before any study changed them
    left_out: dict[str, Tally]
    origins: dict[str, str]  # of each column that was not read under its own name
    spent: frozenset[str]  # columns that were used up in reading, so that changing one later would do nothing
    columns_sheet: tuple[str, ...]  # the lines of a draft Columns sheet, if some headings were not recognised

    def reconcile(self, projected: Policies) -> Reconciliation:
        """`projected` has fewer policies than were kept if a run is of some products only."""
        read = kept = Tally.of(self.kept)
        left_out = dict(self.left_out)
        for tally in left_out.values():
            read = read.plus(tally)
        if len(projected) < len(self.kept):
            kept, everyone = Tally.of(self.kept.take(np.isin(self.kept.rows, projected.rows))), kept
            left_out["not chosen for this run"] = everyone.plus(kept, -1)
        return Reconciliation(read, left_out, kept)
