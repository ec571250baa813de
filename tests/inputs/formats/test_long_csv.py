"""A long CSV file is read by Polars or pandas, and gives what reading it row by row gives."""

import csv
import pickle
import random

import numpy as np
import pytest
from workbooks import case, save

import workbench
from workbench.inputs.formats import delimited, long_csv
from workbench.inputs.limits import Refused
from workbench.long_files import Texts
from workbench.problems import Log
from workbench.reports import policy_file

USUAL = ["A1", "a1", "40", "1.5", "007", "", "Smith", '"quoted"', '"a, b"', '"say ""so"""', '""', "é", "1e3", "5%"]
ODD = [
    " x",
    "x  y",
    "#N/A",
    "#7",
    "\u00a0",
    '5" pipe',
    '"open',
    ' "a,b"',
    '"a"b',
    '"two\nlines"',
    "1,5",
    "\r",
    "\ufeffx",
]


def read(content):
    try:
        grid = delimited.read_delimited("Policies.csv", "Policies", content, Log())
    except Refused as refusal:
        return refusal.args
    rows = {row: [value for value in enumerate(grid.row(row)) if value[1] is not None] for row in grid.filled.tolist()}
    return repr(rows)


def quickly(monkeypatch):
    monkeypatch.setattr(delimited, "LONG_FILE", 0)
    monkeypatch.setattr(long_csv, "WORTH_POLARS", 0)
    monkeypatch.setattr(long_csv, "MANY_TEXTS", 3)


def drawn_file(seed):
    draw = random.Random(seed)
    separator, end = draw.choice(",,;\t"), draw.choice(["\n", "\r\n"])
    rows = [["Policy", "Age", "Name"], *([f"P{n}", str(n), draw.choice(USUAL)] for n in range(115))]
    slip = draw.choice(["none", "none", "cell", "cell", "short", "long", "blank", "title", "blank first"])
    row = rows[draw.randrange(105, 115)]
    if slip == "cell":
        row[draw.randrange(3)] = draw.choice(ODD)
    row[:] = {"short": row[:2], "long": [*row, "9"], "blank": []}.get(slip, row)
    rows = {"title": [["Extract"]], "blank first": [[]]}.get(slip, []) + rows
    text = end.join(map(separator.join, rows)) + draw.choice(["", end, end * 2])
    return text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))


def test_polars_reads_what_the_slower_readers_do(monkeypatch):
    files, answers = list(map(drawn_file, range(150))), []
    monkeypatch.setattr(delimited, "LONG_FILE", 0)
    expected, real = list(map(read, files)), long_csv._with_polars
    quickly(monkeypatch)
    monkeypatch.setattr(long_csv, "_with_polars", lambda *given: (answers.append(real(*given)), answers[-1])[1])
    assert list(map(read, files)) == expected
    assert 50 < sum(map(bool, answers)) < 140


@pytest.fixture
def load(tmp_path):
    sheets = case(product={"death_benefit": "sum_assured"}, basis={"mortality": 0.01, "interest": 0.03}, policy={})
    assumptions = save(tmp_path / "a.xlsx", {name: rows for name, rows in sheets.items() if name != "Policies"})

    def with_rows(*changes):
        rows = [[f"N{n}", "P", 40, 5, 10_000 + n / 4, 110 + n] for n in range(20)]
        for row, column, text in changes:
            rows[row][column] = text
        with (tmp_path / "Policies.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([["Policy", "Product", "Entry age", "Term", "Sum assured", "Premium"], *rows])
        try:
            return workbench.load(assumptions, tmp_path / "Policies.csv")
        except workbench.InputError as error:
            return str(error)

    return with_rows


@pytest.mark.parametrize(
    "change", [(9, 0, "n3"), (9, 0, "N3"), (9, 0, ""), (9, 4, "1.2.3"), (9, 4, "-5"), (9, 5, "#REF!"), (9, 5, "1e999")]
)
def test_every_check_on_a_policy_is_kept(load, monkeypatch, change):
    expected = load(change)
    quickly(monkeypatch)
    assert "11" in expected
    assert load(change) == expected


@pytest.mark.parametrize("has_polars", [True, False])
def test_the_file_of_policies_is_the_same_by_either_way(load, monkeypatch, has_polars):
    changes = (1, 0, "=1+1"), (2, 0, 'a "b"'), (3, 4, "£12000.50"), (4, 5, ""), (5, 4, "100 * 120")
    expected = workbench.run(load(*changes)).policies
    quickly(monkeypatch)
    results = workbench.run(load(*changes))
    assert isinstance(results.inputs.policies.columns["policy"].texts, Texts)
    assert pickle.loads(pickle.dumps(results)).policies.equals(expected)
    if not has_polars:
        monkeypatch.setattr(policy_file, "polars", lambda: None)
    rows = list(csv.DictReader(b"".join(policy_file.policy_lines(results)).decode("utf-8-sig").splitlines()))
    assert [row["policy"] for row in rows[:3]] == ["N0", "'=1+1", 'a "b"']
    for name in ("npv", "irr", "payback"):
        np.testing.assert_array_equal([float(row[name] or "nan") for row in rows], expected[name])


def test_two_texts_with_the_same_hash_stay_apart(monkeypatch):
    polars = pytest.importorskip("polars")
    content = b"Policy,Age,Name\n" + b"".join(b"P%d,%d,%s\n" % (n, n % 7, b"x" * (n % 3)) for n in range(115))
    expected, hashed = read(content), []
    quickly(monkeypatch)
    monkeypatch.setattr(polars.Series, "hash", lambda cells: hashed.append(cells) or cells.str.len_bytes())
    assert (read(content), len(hashed)) == (expected, 3)
