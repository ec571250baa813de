"""The memo: one self-contained web page, from a Jinja2 template."""

import datetime
import math
import traceback
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from jinja2.sandbox import SandboxedEnvironment

from workbench.actuarial.vectors import Array
from workbench.bundled_files import bundled
from workbench.engine.results import Results
from workbench.model.model import Reading
from workbench.reports import wording
from workbench.reports.charts import steps_worth_showing
from workbench.reports.saving import refuse
from workbench.studies.study import Study
from workbench.version import __version__

MOST_PRODUCTS = 5
PLOT_WIDTH, PLOT_HEIGHT = 290, 150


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
        raise refuse(template, f"The template cannot be read ({error}).", "Check the name; save it as UTF-8.") from None
    try:
        return environment.from_string(source).render(context)
    except Exception as error:  # a template can divide by zero, or worse
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == "<template>"]
        line = getattr(error, "lineno", None) or (lines[-1] if lines else None)
        found = f"The template fails{f' at line {line}' if line else ''}: {error}."
        raise refuse(template, found, f"It can use: {', '.join(context)}.") from None


def _context(study: Study) -> dict[str, Any]:
    results, (outcome, verdict, further) = study.results, wording.overall(study)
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
        "outcome": {1: "profit", 0: "even", -1: "loss"}[outcome],
        "verdict": verdict,
        "explanation": f"{further} {wording.explanation(results)}".strip(),
        "assurance": wording.assurance(results),
        "columns": ["Portfolio", *(product["product"] for product in products)],
        "measures": {measure.label: figures(measure) for measure in wording.measures_of(results)},
        "sources": {
            label: [wording.as_text(part[name], money) for part in parts]
            for name, label in wording.source_labels(results).items()
            if sources.loc[name].any()
        },
        "signature_chart": _chart(times, shown["profit_signature"].to_numpy()),
        "npv_chart": _chart(times, shown["partial_npv"].to_numpy()),
        "assumptions": _key_assumptions(results),
        "warnings": [str(warning) for warning in results.warnings],
        "files": [{"name": Path(file.path).name, "sha256": file.sha256} for file in results.inputs.files],
        "total": results.total,
        "products": results.products.to_dict("records"),
        "policies": [results.of_policy(position) for position in range(min(len(results.inputs.policies), 1000))],
    }


def _reading(reading: Reading) -> str:
    if isinstance(reading.value, str):
        return reading.value
    return f"{100 * reading.value:.6g}%" if reading.percentage else f"{reading.value:,.10g}"


def _key_assumptions(results: Results) -> dict[str, dict[str, str]]:
    """What was typed on each sheet, a line for each thing that it applies to. Defaults are left to the report."""
    lines: dict[str, dict[str, list[str]]] = {}
    for reading in results.inputs.readings:
        if reading.cell and reading.sheet != "Settings":
            entries = lines.setdefault(reading.sheet, {}).setdefault(reading.applies_to, [])
            entries.append(f"{reading.name}: {_reading(reading)}")
    return {sheet: {subject: "; ".join(texts) for subject, texts in rows.items()} for sheet, rows in lines.items()}


def _round_steps(low: float, high: float, least: float = 0.0) -> list[float]:
    """Round figures, about five of them, that span a range."""
    rough = max((high - low) / 5, least)
    unit = 10 ** math.floor(math.log10(rough))
    step = next(unit * multiple for multiple in (1, 2, 5, 10) if unit * multiple >= rough)
    return [step * n for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def _chart(times: Array, values: Array) -> dict[str, Any]:
    """Positions within a plot, measured from its top left corner."""
    ticks = _round_steps(min(values.min(), 0), max(values.max(), 0.01), least=0.01)
    gap = float(times[1] - times[0]) if len(times) > 1 else 1.0
    start, end = times[0] - gap / 2, times[-1] + gap / 2

    def x(time: float) -> float:
        return round(float(PLOT_WIDTH * (time - start) / (end - start)), 2)

    def y(value: float) -> float:
        return round(float(PLOT_HEIGHT * (ticks[-1] - value) / (ticks[-1] - ticks[0])), 2)

    years = [year for year in _round_steps(0, end, least=min(1, end / 2)) if start <= year <= end]
    return {
        "width": PLOT_WIDTH,
        "height": PLOT_HEIGHT,
        "zero": y(0),
        "bar_width": round(0.75 * PLOT_WIDTH / len(times), 2),
        "points": [(x(time), y(value)) for time, value in np.column_stack([times, values])],
        "value_ticks": [(y(tick), f"{tick:,.10g}") for tick in ticks],
        "time_ticks": [(x(year), f"{year:g}") for year in years],
    }
