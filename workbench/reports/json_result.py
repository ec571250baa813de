"""The results, or the problems, as JSON. A figure that does not exist is null."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from workbench.contracts.states.stages import Stages
from workbench.problems import Problem
from workbench.reports.failures import failures, self_checks
from workbench.reports.sheets import reconciliation
from workbench.studies.study import Study

_LISTS = {
    "times": "time",
    "profit_vector": "profit_vector",
    "profit_signature": "profit_signature",
    "partial_npvs": "partial_npv",
    "reserves": "reserve",
    "fund": "fund",
}


def _scalars(row: Mapping[Any, Any]) -> dict[str, Any]:
    return {name: None if isinstance(value, float) and math.isnan(value) else value for name, value in row.items()}


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [_scalars(row) for row in frame.to_dict("records")]


def _lists(frame: pd.DataFrame) -> dict[str, list[float]]:
    return {name: (frame[column] + 0.0).tolist() for name, column in _LISTS.items() if column in frame}


def _by_state(projection: pd.DataFrame, stages: Stages) -> dict[str, dict[str, list[float]]]:
    lines = {"in_force": "in_force", "profit_vector": "profit", "reserves": "reserve"}
    projection = projection.rename(columns={"profit_vector": "profit"})
    return {
        stages.label(stage): {name: projection[stages.prefix(number) + line].tolist() for name, line in lines.items()}
        for number, stage in enumerate(stages.every)
    }


def _problems(problems: Iterable[Problem]) -> list[dict[str, str]]:
    return [
        {"file": p.cell.file, "sheet": p.cell.sheet, "cell": p.cell.address, "found": p.found, "advice": p.advice}
        for p in problems
    ]


def _checks(study: Study) -> list[dict[str, object]]:
    return [{"name": name, "passed": passed} for name, passed in self_checks(study)]


def _sheets(study: Study) -> list[dict[str, Any]]:
    return [
        {"file": read.place.file, "sheet": read.place.sheet, "rows": read.rows, "skipped": read.skipped}
        for read in study.results.inputs.sheets_read
    ]


def results_as_json(study: Study) -> str:
    results = study.results
    policies = [row | dict.fromkeys(_LISTS) for row in _records(results.policies)]
    for detail in results.details:
        projection = results.projection(detail.name)
        policies[detail.position] |= _lists(projection)
        if detail.product.states:
            stages = detail.projection.contract.lines.stages
            policies[detail.position]["states"] = _by_state(projection, stages)
    products = [row | _lists(results.emergence(row["product"])) for row in _records(results.products)]
    total = _scalars(results.total) | dict(study.total) | _lists(results.emergence())
    total |= {"distributable": results.distributable().to_dict("list")} if results.holds_capital else {}
    document = {
        "total": total | {"sources": results.sources.sum(axis="columns").to_dict()},
        "products": products,
        "policies": policies,
        "groups": {
            str(totals.index.name): _records(totals.rename_axis("group").reset_index())
            for totals in map(results.by, results.inputs.group_by)
        },
        "studies": {name: _records(frame) for name, frame in study.tables.items()},
        "headline": study.headline or None,
        "left_out": study.left_out,
        "checks": _checks(study),
        "warnings": _problems(results.warnings),
        "sheets": _sheets(study),
        "reconciliation": reconciliation.as_data(results.inputs),
    }
    return json.dumps(document, allow_nan=False)


def checked_as_json(study: Study) -> str:
    """A failed self-check is a problem, and only then are the checks listed."""
    failed = failures(study)
    document: dict[str, object] = {"problems": _problems(failed)}
    document |= {"warnings": _problems(study.results.warnings), "sheets": _sheets(study)}
    document["reconciliation"] = reconciliation.as_data(study.results.inputs)
    return json.dumps(document | {"checks": _checks(study)} if failed else document)


def problems_as_json(problems: Iterable[Problem], warnings: Iterable[Problem]) -> str:
    return json.dumps({"problems": _problems(problems), "warnings": _problems(warnings)})
