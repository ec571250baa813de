"""Has LibreOffice really recalculate workbooks. By default it would keep the values stored in them."""

import os
import shutil
import subprocess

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
