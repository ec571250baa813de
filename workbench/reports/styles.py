"""The look of every workbook that we write. A cell's format is a mix of these styles."""

import math
from collections.abc import Iterable
from typing import Any

NAVY, TEAL, RED, GREEN, AMBER, GREY = "#1F3864", "#2E7D8F", "#B3261E", "#1E6B3A", "#9A5B00", "#595959"
PALE, RULE, INPUT_FILL, INPUT_INK = "#DCE6F1", "#D9D9D9", "#FFF8DC", "#0000C0"

_LARGEST_RATE = 3  # a loading may be over 100%
_RATE_STYLES = {"percent": 4, "probability": 6}  # and the decimal places that each shows

NUMBER_FORMATS = {
    "money": "#,##0.00",
    "large money": "#,##0",
    "percent": "0.00%",
    "irr": "[>=1000]0E+0%;0.00%",  # that of a policy in force can have thirty digits
    "fine percent": "0.0000%",
    "probability": "[>1000000]0E+0;0.000000",
    "factor": "0.0000",
    "years": "0.00",
    "figure": "#,##0.00####",
    "whole": "0",
    "error": "0.0E+00",
    "plain": "General",
    "typed": "@",
}

STYLES: dict[str, dict[str, Any]] = {name: {"num_format": code} for name, code in NUMBER_FORMATS.items()} | {
    "title": {"bold": True, "font_size": 16, "font_color": NAVY},
    "note": {"font_color": GREY, "italic": True},
    "help": {"font_color": GREY, "font_size": 9, "text_wrap": True, "valign": "vcenter"},
    "band": {"bold": True, "font_color": NAVY, "bg_color": PALE},
    "light": {"bold": False},
    "header": {
        "bold": True,
        "font_color": "white",
        "bg_color": NAVY,
        "text_wrap": True,
        "valign": "vcenter",
        "align": "right",
        "right": 1,
        "right_color": "#5B6F94",
    },
    "tab": {"font_color": NAVY, "bg_color": PALE, "rotation": 90, "valign": "top", "align": "center"},
    "unwrapped": {"text_wrap": False},
    "input": {"bg_color": INPUT_FILL, "font_color": INPUT_INK},
    "changed": {"bg_color": "#FFD9B3"},
    "boxed": {"border": 1, "border_color": RULE},
    "ruled": {"bottom": 1, "bottom_color": RULE},
    "total": {"bold": True, "top": 1},
    "key": {"bold": True, "font_color": NAVY},
    "bold": {"bold": True},
    "large": {"font_size": 13},
    "left": {"align": "left"},
    "right": {"align": "right"},
    "indent": {"indent": 1, "align": "left"},
    "wrap": {"text_wrap": True},
    "top": {"valign": "top"},
    "bottom": {"valign": "bottom"},
    "middle": {"valign": "vcenter"},
    "shrink": {"shrink": True},
    "good": {"font_color": GREEN},
    "bad": {"font_color": RED},
    "caution": {"font_color": AMBER},
    "link": {"font_color": INPUT_INK, "underline": 1},
}


def style_of_table(values: Iterable[object]) -> str:
    """One style for all the values of a user's table. Rates are shown as rates, and no digit that was typed is lost.

    >>> [style_of_table(values) for values in ([0.1, 0.06, 0], [1, 1.9], [0.000249, 0.1], [20, 21], [0, 1])]
    ['percent', 'percent', 'probability', 'plain', 'plain']
    """
    numbers = [value for value in values if isinstance(value, int | float) and not math.isnan(value)]
    if all(number == int(number) for number in numbers) or max(map(abs, numbers)) > _LARGEST_RATE:
        return "plain"
    fitting = (style for style, places in _RATE_STYLES.items() if all(round(n, places) == n for n in numbers))
    return next(fitting, "plain")
