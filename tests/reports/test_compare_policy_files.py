"""The file of policies beside a large report is compared with it."""

import pytest
from typer.testing import CliRunner
from workbooks import in_memory

import workbench
from workbench.cli import app
from workbench.reports import policy_file
from workbench.reports.compare import policy_files
from workbench.reports.sheets import listings

NAMES = ["A", "B", "C", "007", "NA", "=x", "G"]


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Its sheet lists three policies. With no deaths and no interest, each one's NPV is its premium."""
    monkeypatch.setattr(policy_file, "MOST_IN_REPORT", 4)
    monkeypatch.setattr(listings, "LISTED_BESIDE_FILE", 3)

    def write(name, premiums=(), names=NAMES):
        policies = [{"policy": n, "entry_age": 40, "term": 1, "premium": dict(premiums).get(n, 100)} for n in names]
        policies[0]["detail"] = "yes"
        model = in_memory(product={}, basis={"mortality": 0, "interest": 0, "risk_discount_rate": 0}, policy=policies)
        return workbench.write_report(workbench.run(model), tmp_path / f"{name}.xlsx")

    return write


def of_policies(old, new, column="NPV"):
    found = workbench.compare(old, new).differences
    return [(d.row, d.old, d.new, d.note) for d in found if (d.sheet, d.column) == ("By policy", column)]


def test_changes_that_cancel_in_the_totals_are_found(report, tmp_path):
    old, new = report("old/r"), report("new/r", {"007": 130, "NA": 90, "=x": 80})
    expected = [("007", 100, 130, ""), ("=x", 100, 80, ""), ("NA", 100, 90, "")]
    assert of_policies(old, new) == of_policies(old.parent, new.parent) == expected
    assert of_policies(*map(policy_file.policy_file, (old, new))) == expected
    answer = CliRunner().invoke(app, ["compare", str(old), str(new), "-o", str(tmp_path / "marked.xlsx")])
    assert answer.exit_code == 1
    assert "By policy, 007, NPV: 100 -> 130 (+30)" in answer.stdout
    assert workbench.compare(old, new, absolute=31).of_kind("result") == []


def test_a_policy_on_the_sheet_is_told_once(report):
    assert of_policies(report("old"), report("new", {"B": 150})) == [("B", 100, 150, "")]


def test_the_order_does_not_count_and_a_new_policy_is_one_difference(report):
    old = report("old")
    assert workbench.compare(old, report("turned", names=[*NAMES[:2], *NAMES[:1:-1]])).same
    new = report("new", names=["A", "B", "new", *NAMES[2:-1]])
    assert of_policies(old, new, "") == [("new", None, None, "added"), ("G", None, None, "removed")]


def test_the_largest_are_listed_and_the_rest_counted(report, monkeypatch):
    monkeypatch.setattr(policy_files, "MOST_LISTED", 1)
    found = of_policies(report("old"), report("new", {"007": 101, "NA": 109, "G": 102}))
    assert found == [("NA", 100, 109, ""), ("", None, None, "2 more policies differ")]


def test_a_missing_file_is_told_and_a_damaged_one_refused(report):
    old, new = report("old"), report("new")
    beside = policy_file.policy_file(new)
    beside.write_bytes(beside.read_bytes().replace(b"G,P,1", b"G,P,one"))
    with pytest.raises(workbench.InputError, match=r"new-by-policy\.csv: This file of policy results cannot be read"):
        workbench.compare(old, new)
    beside.unlink()
    comparison = workbench.compare(old, new)
    assert comparison.same
    assert f"There is no {beside}." in str(comparison)
