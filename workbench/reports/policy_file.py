"""The results of each policy as a CSV, for a portfolio too large to list in the report."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import orjson

from workbench.engine.results import Results
from workbench.model.model import Inputs
from workbench.model.sheets import MOST_IN_REPORT, POLICY_RESULTS

LISTED_BESIDE_FILE = 1000
_BATCH = 20_000
_NEEDS_CARE = re.compile(r"""(?:^|\t)[-+=@]|[",\n]""")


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
    """An apostrophe stops a spreadsheet from running a name such as =1+1."""
    if not _NEEDS_CARE.search(text):
        return text
    guarded = f"'{text}" if text[0] in "-+=@" else text
    return '"' + guarded.replace('"', '""') + '"'


def _fields(texts: list[str]) -> list[str]:
    return list(map(_field, texts)) if _NEEDS_CARE.search("\t" + "\t".join(texts)) else texts


def policy_lines(results: Results) -> Iterator[bytes]:
    """In batches. orjson writes the numbers, in full and ten times as fast as pandas' CSV writer."""
    policies = results.inputs.policies
    rates = np.bincount(results.several_rates[0], minlength=len(policies)) + ~np.isnan(results.columns["irr"])
    numbers = {"count": policies["count"], **results.columns, "irr_count": rates}
    yield ",".join(("policy", "product", *numbers)).encode("utf-8-sig") + b"\n"
    for start in range(0, len(policies), _BATCH):
        batch = slice(start, start + _BATCH)
        names, products = (
            _fields([column.texts[code] for code in column.codes[batch].tolist()])
            for column in (policies.columns["policy"], policies.columns["product"])
        )
        rows = np.column_stack([column[batch] for column in numbers.values()])
        table = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY)
        figures = table[2:-2].replace(b"null", b"").decode().split("],[")
        yield ("\n".join(map(",".join, zip(names, products, figures, strict=True))) + "\n").encode()
