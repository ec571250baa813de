"""Fills in a Jinja2 template with the results."""

import datetime
import traceback
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from workbench.bundled_files import bundled
from workbench.engine.results import Results
from workbench.reports import wording
from workbench.reports.charts import steps_worth_showing
from workbench.reports.memo import drawings, tables
from workbench.reports.saving import refuse
from workbench.studies.study import Study
from workbench.version import __version__

MOST_PRODUCTS = 5


def render_memo(study: Study, template: Path | None = None) -> str:
    """A template of the user's own may extend ours, as "memo.html.j2"."""
    environment = SandboxedEnvironment(
        loader=jinja2.FileSystemLoader(bundled("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    context = _context(study)
    if template is None:
        return environment.get_template("memo.html.j2").render(context)
    try:
        source = template.read_text(encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise refuse(
            template, f"The template cannot be read ({error}).", "Check the file's name, and save it as UTF-8."
        ) from None
    try:
        return environment.from_string(source).render(context)
    except Exception as error:  # a template can divide by zero, or worse
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == "<template>"]
        line = getattr(error, "lineno", None) or (lines[-1] if lines else None)
        found = f"The template fails{f' at line {line}' if line else ''}: {error}."
        raise refuse(template, found, f"The template can use these names: {', '.join(context)}.") from None


def _context(study: Study) -> dict[str, Any]:
    results, (study_tables, other_tables) = study.results, tables.study_tables(study)
    settings, money = results.inputs.settings, wording.money_style(results)
    products = results.products.to_dict("records") if 1 < len(results.by_product) <= MOST_PRODUCTS else []
    groups: list[Any] = [results.total, *products]
    sources = results.sources
    parts = [sources.sum(axis="columns"), *(sources[product["product"]] for product in products)]
    emergence = results.emergence()
    shown = emergence.head(steps_worth_showing(emergence["profit_signature"].to_numpy()))
    times = shown["time"].to_numpy()

    def figures(measure: wording.Measure) -> list[str]:
        style = money if measure.style == "money" else measure.style
        return [wording.as_text(wording.shown(group, measure.key), style) for group in groups]

    return {
        "title": settings.title,
        "currency": settings.currency,
        "date": datetime.date.today().isoformat(),
        "version": __version__,
        "outcome": {1: "profit", 0: "even", -1: "loss"}[wording.outcome_of(study)],
        "headline": study.headline,
        "verdict": wording.verdict_of(study),
        "explanation": wording.explanation(results),
        "assurance": wording.assurance(results),
        "columns": ["Portfolio", *(product["product"] for product in products)],
        "measures": {measure.label: figures(measure) for measure in wording.measures_of(results)},
        "sources": {
            label: [wording.as_text(part[name], money) for part in parts]
            for name, label in wording.source_labels(results).items()
            if sources.loc[name].any()
        },
        "signature_chart": drawings.through_time(times, shown["profit_signature"].to_numpy()),
        "npv_chart": drawings.through_time(times, shown["partial_npv"].to_numpy()),
        "waterfall": drawings.waterfall(*wording.npv_walk(results)),
        "study_tables": study_tables,
        "other_tables": other_tables,
        "further_tables": tables.further_tables(study),
        "valuation_date": wording.valuation_date(results),
        "assumption_tables": list(tables.assumption_tables(study)),
        "assumptions": _key_assumptions(results),
        "warnings": [str(warning) for warning in results.warnings],
        "files": [{"name": Path(file.path).name, "sha256": file.sha256} for file in results.inputs.files],
        "total": results.total,
        "products": results.products.to_dict("records"),
        "policies": [results.of_policy(position) for position in range(min(len(results.inputs.policies), 1000))],
    }


def _key_assumptions(results: Results) -> dict[str, dict[str, str]]:
    """One line of text for each row or column of a sheet. Users' own templates may use it."""
    lines: dict[str, dict[str, list[str]]] = {}
    for reading in results.inputs.readings:
        if reading.cell and reading.sheet != "Settings":
            entries = lines.setdefault(reading.sheet, {}).setdefault(reading.applies_to, [])
            entries.append(f"{reading.name}: {tables.as_typed(reading)}")
    return {sheet: {subject: "; ".join(texts) for subject, texts in rows.items()} for sheet, rows in lines.items()}
