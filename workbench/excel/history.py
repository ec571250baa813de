"""A workbook's earlier runs, listed in a small file among their reports."""

import json
import re
from pathlib import Path

from workbench.reports.saving import save


class History:
    def __init__(self, folder: Path, model_id: str) -> None:
        self.folder = folder
        self.index = folder / f".{re.sub(r'[^A-Za-z0-9-]', '', model_id)[:60]}-runs.json"

    def _runs(self) -> list[tuple[str, str]]:
        """Each run's report and the fingerprint of its inputs, oldest first."""
        try:
            runs = [(str(name), str(inputs)) for name, inputs in json.loads(self.index.read_text(encoding="utf-8"))]
        except (OSError, ValueError, TypeError):
            return []
        return [run for run in runs if (self.folder / run[0]).is_file()]

    def new_report(self, stem: str) -> Path:
        """A name that is free, so that a report that is open or has been marked up is never in the way."""
        path, number = self.folder / f"{stem}.xlsx", 1
        while path.exists():
            number += 1
            path = self.folder / f"{stem} ({number}).xlsx"
        return path

    def record(self, report: Path, fingerprint: str) -> None:
        save(self.index, json.dumps([*self._runs(), (report.name, fingerprint)], indent=1).encode())

    def previous(self, fingerprint: str) -> Path | None:
        """The latest run on other inputs, so that pressing Run twice loses nothing; failing that, the latest."""
        runs = self._runs()
        candidates = [run for run in runs if run[1] != fingerprint] or runs
        return self.folder / candidates[-1][0] if candidates else None
