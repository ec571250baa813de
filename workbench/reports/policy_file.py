"""The results of each policy as a CSV, for a portfolio too large to list in the report."""

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.results import Results
from workbench.formulas.policies import PolicyColumn
from workbench.long_files import Texts, polars
from workbench.model.model import Inputs
from workbench.model.sheets import MOST_IN_REPORT, POLICY_RESULTS

LISTED_BESIDE_FILE = 1000
_BATCH = 100_000
_NEEDS_CARE = r"""(?:^|\t)[-+=@]|[",\n]"""


def policy_file(report: Path) -> Path:
    return report.with_name(report.stem + POLICY_RESULTS)


def needs_policy_file(inputs: Inputs) -> bool:
    return len(inputs.policies) > MOST_IN_REPORT


def holds_policy_results(path: Path) -> bool:
    """Whether this is a file that an earlier run wrote, even if Excel has saved it since."""
    try:
        with path.open("rb") as file:
            return bool(re.match(rb"(\xef\xbb\xbf)?policy.product.count.premium.npv", file.read(100)))
    except PermissionError:  # it is locked, and its name is all that there is to go by
        return not path.is_dir()
    except OSError:
        return False


def _field(text: str) -> str:
    """A CSV field. An apostrophe stops a spreadsheet from treating a name such as =1+1 as a formula."""
    if not re.search(_NEEDS_CARE, text):
        return text
    guarded = f"'{text}" if text[0] in "-+=@" else text
    return '"' + guarded.replace('"', '""') + '"'


def policy_lines(results: Results) -> Iterator[bytes]:
    """The lines of the file, in batches. Numbers are written in full, and a missing number is left blank."""
    policies = results.inputs.policies
    rates = np.bincount(results.unsorted_rates[0], minlength=len(policies)) + 1.0 * ~np.isnan(results.columns["irr"])
    numbers = {
        "count": policies["count"],
        **results.columns,
        "irr_count": rates + (0 if results.has_policy_irrs else np.nan),
    }
    numbers |= results.added_columns() if results.holds_capital or results.is_reinsured else {}
    names = [policies.columns["policy"], policies.columns["product"]]
    yield ",".join(("policy", "product", *numbers)).encode("utf-8-sig") + b"\n"
    batches = [slice(start, start + _BATCH) for start in range(0, len(policies), _BATCH)]
    yield from (_with_polars if polars() else _with_python)(names, list(numbers.values()), batches)


def _with_polars(names: Sequence[PolicyColumn], numbers: Sequence[Array], batches: Sequence[slice]) -> Iterator[bytes]:
    pl, fields = polars(), []
    for column in names:
        texts = (
            column.texts.series.clone() if isinstance(column.texts, Texts) else pl.Series(column.texts, dtype=pl.String)
        )
        awkward = np.flatnonzero(texts.str.contains(_NEEDS_CARE).to_numpy()).tolist()
        fields.append(texts.scatter(awkward, [_field(column.texts[code]) for code in awkward]) if awkward else texts)
    # Each call to Polars waits for Python, which is busy with the report. So the calls are few and large.
    columns = [texts.gather(column.codes) for texts, column in zip(fields, names, strict=True)]
    columns += [pl.Series(figures, nan_to_null=True) for figures in numbers]
    frame = pl.DataFrame({str(place): column for place, column in enumerate(columns)})
    for batch in batches:
        frame[batch].write_csv(lines := io.BytesIO(), include_header=False, quote_style="never", batch_size=_BATCH)
        yield lines.getvalue()


def _with_python(names: Sequence[PolicyColumn], numbers: Sequence[Array], batches: Sequence[slice]) -> Iterator[bytes]:
    for batch in batches:
        texts = ([_field(column.texts[code]) for code in column.codes[batch].tolist()] for column in names)
        figures = ([repr(figure).replace("nan", "") for figure in column[batch].tolist()] for column in numbers)
        yield "".join(",".join(row) + "\n" for row in zip(*texts, *figures, strict=True)).encode()
