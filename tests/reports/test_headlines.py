"""A study's own answer is its headline: in the terminal, the report, the memo and the JSON."""

import html
import json
from pathlib import Path

import pytest
from report_cells import stored
from typer.testing import CliRunner

from workbench.cli import app

EXAMPLES = Path(__file__).parents[2] / "assumptions"


def first(table, name, where=lambda row: True):
    return lambda result: next(row[name] for row in result["studies"][table] if where(row))


# The command, a table that the memo must have, and the figure that the headline must give.
STUDIES = [
    ("price pricing.xlsx", "Pricing", first("Pricing", "solved")),
    ("stress pricing.xlsx", "Scenario results", lambda r: min(row["npv"] for row in r["studies"]["Scenario results"])),
    ("guarantees example.xlsx --paths 20", "Guarantees", lambda result: result["total"]["mean_npv"]),
    ("values pricing.xlsx", "Values of T1", first("Values of T1", "gross", lambda row: row["time"] == 2.5)),
    ("alter pricing.xlsx", "Altered policies", first("Altered policies", "cash_value")),
    ("experience experience.xlsx", "Mortality profit", lambda result: result["total"]["surplus"]),
    ("with-profits experience.xlsx", "With-profits", lambda result: result["total"]["shareholder_value"]),
    ("solvency capital.xlsx", "SCR through time", lambda result: result["total"]["risk_margin"]),
    ("ifrs17 capital.xlsx", "IFRS 17 at issue", lambda result: result["total"]["csm"]),
]


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(("words", "table", "figure"), STUDIES, ids=[words.split()[0] for words, *_ in STUDIES])
def test_the_answer_is_the_headline_everywhere(tmp_path, words, table, figure):
    name, file, *options = words.split()
    command = [name, str(EXAMPLES / file), *options, "-o", str(tmp_path / "r.xlsx")]
    result = json.loads(CliRunner().invoke(app, [*command, "--json"], catch_exceptions=False).stdout)
    headline, amount = result["headline"], figure(result)
    assert f"{amount:,.{0 if abs(amount) >= 1e5 else 2}f} GBP" in headline

    printed = CliRunner().invoke(app, [*command, "--html"], catch_exceptions=False).stdout
    assert printed.splitlines()[1] == headline
    assert stored(tmp_path / "r.xlsx")["Summary"]["A3"].value == headline
    memo = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert memo.index(headline) < memo.index(f"<h3>{table}") < memo.index("<h2>The profit test")
