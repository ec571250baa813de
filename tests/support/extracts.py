"""A small model of term cover, written as CSV files, to which a test gives an extract."""

import csv

import pytest

import workbench

MODEL = {
    "Products": "Parameter,Cover\nType,conventional\nDeath benefit,sum_assured",
    "Bases": "Assumption,Best\nMortality,0.001\nInterest,0\nRisk discount rate,0",
}


def write(folder, policies, settings=None, name="Policies.csv", **sheets):
    """`settings` and `Columns` are dictionaries. The policies and the other sheets are the text of their files."""
    folder.mkdir(exist_ok=True)
    pairs = {"Settings": (("Setting", "Value"), settings), "Columns": (("Column", "From"), sheets.pop("Columns", None))}
    for sheet, (headings, rows) in pairs.items():
        if rows:
            with (folder / f"{sheet}.csv").open("w", newline="") as file:
                csv.writer(file).writerows([headings, *rows.items()])
    for sheet, text in (MODEL | sheets).items():
        (folder / f"{sheet}.csv").write_text(f"{text}\n")
    if policies:
        (folder / name).write_text(f"{policies}\n")
    return folder


def load(*parts, **sheets):
    return workbench.load(write(*parts, **sheets))


def column(model, name):
    return model.inputs.policies[name].tolist()


def npvs(model):
    results = workbench.run(model)
    assert all(check.passed for check in results.checks)
    return list(results.policies.npv)


def refused(*parts, **sheets):
    """Each problem, led by its cell."""
    with pytest.raises(workbench.InputError) as caught:
        load(*parts, **sheets)
    return [f"{problem.cell.within_file}: {problem.found} {problem.advice}" for problem in caught.value.problems]


def warned(model):
    return "\n".join(f"{warning.cell.within_file}: {warning.found} {warning.advice}" for warning in model.warnings)


def cover(years, premium=300, rate=0.001):
    """The NPV of a policy of 100,000 with so many years to run."""
    return sum((premium - 100_000 * rate) * (1 - rate) ** year for year in range(years))
