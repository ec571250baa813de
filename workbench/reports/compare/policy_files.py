"""What differs between the CSV files of policy results that are saved beside two large reports."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.inputs.formats.locked import read_shared
from workbench.inputs.limits import Refused
from workbench.problems import InputError
from workbench.reports.saving import refuse
from workbench.reports.wording import MEASURES

MOST_LISTED = 1000  # for each column. One changed assumption can move a million policies
_LABELS = {"product": "Product", "count": "Count", "irr_count": "Number of IRRs"}
_LABELS |= {measure.key: measure.label for measure in MEASURES}
_ADVICE = "Use the file as it was written, or run the model again."


class PolicyChange(NamedTuple):
    policy: str  # blank for a whole column, or for those that are only counted
    column: str = ""
    old: float | str | None = None
    new: float | str | None = None
    note: str = ""


def read_policy_file(path: Path) -> pd.DataFrame:
    """Read the results of each policy, under the headings of the By policy sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)  # a row with too many cells
            content = io.BytesIO(read_shared(path))
            names = list(map(str, pd.read_csv(content, nrows=0)))
            if names[:2] != ["policy", "product"]:
                raise refuse(path, "This is not a file of results by policy.", _ADVICE)
            content.seek(0)
            frame = pd.read_csv(
                content,
                dtype={name: str if name in names[:2] else float for name in names},
                keep_default_na=False,
                na_values={name: [""] for name in names[2:]},
                index_col=False,
            )
    except FileNotFoundError:
        raise refuse(path, "There is no such file.", "Check the name and the folder.") from None
    except Refused as refusal:
        raise refuse(path, refusal.found, refusal.advice) from None
    except InputError:
        raise
    except (ValueError, pd.errors.ParserWarning) as error:
        raise refuse(path, f"This file of policy results cannot be read ({str(error).strip()}).", _ADVICE) from None
    frame["policy"] = frame["policy"].str.replace(r"^'(?=[-+=@])", "", regex=True)
    for name in frame["policy"][frame["policy"].duplicated()].head(1):
        raise refuse(path, f"Policy {name} is listed twice.", _ADVICE)
    return frame.set_index("policy").rename(columns=_LABELS)


def policy_changes(old: pd.DataFrame, new: pd.DataFrame, absolute: float, relative: float) -> Iterator[PolicyChange]:
    """Policies are matched by name, so their order does not matter."""
    for fate, own, other in (("removed", old, new), ("added", new, old)):
        lone = own.index[~own.index.isin(other.index)]
        yield from (PolicyChange(name, note=fate) for name in lone[:MOST_LISTED])
        if len(lone) > MOST_LISTED:
            yield PolicyChange("", note=f"{len(lone) - MOST_LISTED:,} more policies {fate}")
        yield from (PolicyChange("", name, note=f"column {fate}") for name in own.columns if name not in other)
    old = old[old.index.isin(new.index)]
    new = new.reindex(old.index)
    for column in (column for column in old.columns if column in new):
        before, after = old[column].to_numpy(), new[column].to_numpy()
        if column == "Product":
            sizes = (before != after).astype(float)
        else:
            gaps, larger = np.abs(after - before), np.maximum(np.abs(before), np.abs(after))
            sizes = np.where(gaps > np.maximum(relative * larger, 0 if column == "Count" else absolute), gaps, 0.0)
            sizes[np.isnan(before) != np.isnan(after)] = np.inf
        moved = np.flatnonzero(sizes)
        for at in moved[np.argsort(-sizes[moved], kind="stable")[:MOST_LISTED]].tolist():
            yield PolicyChange(old.index[at], column, _plain(before[at]), _plain(after[at]))
        if moved.size > MOST_LISTED:
            yield PolicyChange("", column, note=f"{moved.size - MOST_LISTED:,} more policies differ")


def _plain(value: float | str) -> float | str | None:
    return value if isinstance(value, str) else None if np.isnan(value) else float(value)
