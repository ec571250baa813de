import re
from pathlib import Path

import pytest
from cases import ENDOWMENT_WITH_SURRENDERS, varied
from typer.testing import CliRunner
from workbooks import case, in_memory

import workbench
from workbench.cli import app


@pytest.fixture
def run(workbook, tmp_path):
    path = workbook(
        case(
            **varied(
                ENDOWMENT_WITH_SURRENDERS,
                settings={"title": "<b>Mine</b> {{ 1+1 }}"},
                product={"annuity_timing": "arrears"},
            )
        )
    )
    return lambda *words: CliRunner().invoke(app, list(map(str, ["run", path, "-o", tmp_path / "r.xlsx", *words])))


def test_the_memo_is_one_page_with_the_verdict_and_users_text_as_text(run, tmp_path):
    assert "<b>Mine</b>" in run("--html").stdout
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<h1>&lt;b&gt;Mine&lt;/b&gt; {{ 1+1 }}</h1>" in page
    assert "Not profitable: the NPV is -246.32" in page
    assert re.search(r"<tr><td>Risk discount rate</td>(<td></td>)*<td>8%</td>", page)
    assert "<tr><th>Cause</th><th>Product</th><th>Basis</th><th>From year</th><th>Rate</th>" in page
    assert "Annuity timing has no effect" in page
    assert (page.count("<svg"), page.count('class="down"'), page.count('class="up"')) == (3, 1, 4)
    assert not re.search(r"src=|href=|url\(|<script", page)


def test_a_wide_table_of_a_study_loses_no_column(tmp_path):
    study = workbench.ifrs17(workbench.load(Path(__file__).parents[2] / "assumptions" / "capital.xlsx"))
    page = workbench.write_memo(study, tmp_path / "memo.html").read_text(encoding="utf-8")
    table = next(table for table in study.findings if table.name == "IFRS 17 run-off")
    shown = page[page.index("<h3>IFRS 17 run-off") : page.index("<h3>IFRS 17 by group")]
    assert "run-off, continued" in shown
    assert all(f">{label}</th>" in shown for label, _ in table.headings.values())


def test_the_memo_of_a_valuation(tmp_path):
    rows = [("Bank", "IF"), ("Agent", "IF"), ("Agent", "LA")]
    dated = {"date_of_birth": "1980-03-17", "issue_date": "2024-12-31", "term": 10, "premium": 50, "sum_assured": 9000}
    model = in_memory(
        settings={"valuation_date": "2026-12-31", "group_by": "Channel", "only_where": 'status = "IF"'},
        product={"death_benefit": "sum_assured"},
        basis={"mortality": 0.002, "interest": 0.03},
        policy=[dated | {"channel": channel, "status": status} for channel, status in rows],
    )
    page = workbench.write_memo(workbench.run(model), tmp_path / "memo.html").read_text(encoding="utf-8")
    cells = re.sub("<[^>]+>", "|", page).replace("||", "|")
    assert "The valuation date is 2026-12-31." in page
    assert "<h3>Totals by Channel" in page
    assert ("|Read|3|3|150|27,000|" in cells, "|Projected|2|2|100|18,000|" in cells) == (True, True)
    assert "1980" not in page.split("<footer>")[0].split("Key assumptions")[1]


def test_a_template_of_ones_own(run, tmp_path):
    template = tmp_path / "own.j2"
    template.write_text(
        '{% extends "memo.html.j2" %}{% block footer %}{{ title }} {{ total.npv | round }}{% endblock %}'
    )
    assert run("--template", template, "--html", tmp_path / "named.html").exit_code == 0
    assert "&lt;/b&gt; {{ 1+1 }} -246.0" in (tmp_path / "named.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("source", ["\n{{ profit }}", "\n{% if %}"])
def test_a_faulty_template_is_located_and_nothing_is_written(run, tmp_path, source):
    (tmp_path / "own.j2").write_text(source)
    result = run("--template", tmp_path / "own.j2")
    assert (result.exit_code, "at line 2" in result.stderr) == (2, True)
    assert not list(tmp_path.glob("r.*"))
