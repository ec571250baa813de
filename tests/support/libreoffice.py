"""Has LibreOffice really recalculate workbooks. By default it would keep the values stored in them."""

import math
import os
import shutil
import subprocess

import openpyxl
import pytest

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")
needs_libreoffice = pytest.mark.skipif(
    not SOFFICE and not os.environ.get("REQUIRE_LIBREOFFICE"), reason="LibreOffice is not installed"
)

ALWAYS_RECALCULATE = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item>
</oor:items>"""


def convert(paths, folder, suffix="xlsx"):
    """Open each file, recalculate it, and save it in `folder`. Gives the new paths."""
    assert SOFFICE, "LibreOffice is required"
    profile = folder / "profile"
    (profile / "user").mkdir(parents=True, exist_ok=True)
    (profile / "user" / "registrymodifications.xcu").write_text(ALWAYS_RECALCULATE)
    command = [SOFFICE, f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", suffix]
    subprocess.run([*command, "--outdir", folder, *paths], check=True, capture_output=True, timeout=600)
    return [folder / f"{path.stem}.{suffix}" for path in paths]


def differences(report, recalculated):
    mismatches, compared = [], 0
    engine, sheet = (openpyxl.load_workbook(path, read_only=True, data_only=True) for path in (report, recalculated))
    for name in (name for name in engine.sheetnames if name.startswith("Policy ")):
        ours, theirs = (
            {(cell.row, cell.column): cell for row in book[name].iter_rows() for cell in row if cell.value is not None}
            for book in (engine, sheet)
        )
        # A profit is a small difference of large amounts, and carries their rounding.
        rounding = 1e-12 * max(abs(c.value) for c in ours.values() if c.data_type == "n" and abs(c.value) < 1e90)
        for place, cell in ours.items():
            compared += 1
            other = theirs[place].value
            if cell.value != other and not (
                cell.data_type == theirs[place].data_type == "n"
                and math.isclose(
                    cell.value, other, rel_tol=1e-9, abs_tol=rounding if cell.number_format == "#,##0.00" else 1e-13
                )
            ):
                mismatches.append((name, cell.coordinate, ours.get((4, cell.column), cell).value, cell.value, other))
    assert compared > 100
    return mismatches
