"""The memo's charts, as positions within a plot. They are measured from its top left corner."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.reports.charts import waterfall_bars

PLOT_WIDTH, PLOT_HEIGHT, WIDE_PLOT = 290, 150, 690


def _round_steps(low: float, high: float, least: float = 0.0) -> list[float]:
    """About five round numbers that cover a range."""
    rough = max((high - low) / 5, least)
    unit = 10 ** math.floor(math.log10(rough))
    step = next(unit * multiple for multiple in (1, 2, 5, 10) if unit * multiple >= rough)
    return [step * n for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def _value_axis(values: Array, width: int) -> tuple[Callable[[float], float], dict[str, Any]]:
    ticks = _round_steps(min(values.min(), 0), max(values.max(), 0.01), least=0.01)

    def y(value: float) -> float:
        return round(float(PLOT_HEIGHT * (ticks[-1] - value) / (ticks[-1] - ticks[0])), 2)

    marks = [(y(tick), f"{tick:,.10g}") for tick in ticks]
    return y, {"width": width, "height": PLOT_HEIGHT, "zero": y(0), "value_ticks": marks}


def through_time(times: Array, values: Array) -> dict[str, Any]:
    y, plot = _value_axis(values, PLOT_WIDTH)
    gap = float(times[1] - times[0]) if len(times) > 1 else 1.0
    start, end = times[0] - gap / 2, times[-1] + gap / 2

    def x(time: float) -> float:
        return round(float(PLOT_WIDTH * (time - start) / (end - start)), 2)

    years = [year for year in _round_steps(0, end, least=min(1, end / 2)) if start <= year <= end]
    return plot | {
        "bar_width": round(0.75 * PLOT_WIDTH / len(times), 2),
        "points": [(x(time), y(value)) for time, value in np.column_stack([times, values])],
        "time_ticks": [(x(year), f"{year:g}") for year in years],
    }


def waterfall(labels: Sequence[str], levels: Array) -> dict[str, Any]:
    (y, plot), space = _value_axis(levels, WIDE_PLOT), WIDE_PLOT / len(labels)
    bars = [
        {"x": round((place + 0.5) * space, 2), "top": y(high), "bottom": y(low), "colour": colour, "label": label}
        for place, (label, low, high, colour) in enumerate(zip(labels, *waterfall_bars(levels), strict=True))
    ]
    return plot | {"bar_width": round(0.7 * space, 2), "space": round(space, 2), "bars": bars}
