"""What the commands print. Users' text is never read as markup, and a message is never broken across lines."""

import io
import shlex
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from workbench.engine.results import Results
from workbench.problems import Problem
from workbench.reports import wording
from workbench.reports.sheets import reconciliation
from workbench.reports.sheets.result_tables import shown_rows
from workbench.studies.study import ResultTable, Study

MOST_ROWS = 12
_TONES = {1: "bold green", 0: "bold", -1: "bold red"}
_HEADINGS = {"premium": "Premium", "npv": "NPV", "margin": "Margin", "irr": "IRR", "payback": "Payback"}
_STYLES = {measure.key: measure.style for measure in wording.MEASURES}
_CONTROL = dict.fromkeys([*range(32), *range(127, 160)], "\ufffd")


def console(to_stderr: bool = False) -> Console:
    stream = sys.stderr if to_stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # a Windows code page cannot show every name
    return Console(file=stream, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 200)


def plain(text: object, style: str = "") -> Text:
    return Text(str(text).translate(_CONTROL), style=style)


def say(text: object, style: str = "", to_stderr: bool = False) -> None:
    console(to_stderr).print(plain(text, style), soft_wrap=True)


def _list(title: str, problems: Sequence[Problem], style: str, to_stderr: bool) -> None:
    if problems:
        say(title, f"bold {style}", to_stderr)
    for problem in problems:
        say(f"  {problem}", to_stderr=to_stderr)


def show_warnings(warnings: Sequence[Problem], to_stderr: bool = False) -> None:
    _list(f"{wording.plural(len(warnings), 'warning')}:", warnings, "yellow", to_stderr)


def show_problems(problems: Sequence[Problem], warnings: Sequence[Problem], to_stderr: bool) -> None:
    _list(f"{wording.plural(len(problems), 'problem')} to correct:", problems, "red", to_stderr)
    show_warnings(warnings, to_stderr)


def show_failures(failures: Sequence[Problem]) -> None:
    _list(f"{wording.plural(len(failures), 'self-check')} failed:", failures, "red", to_stderr=True)


def show_checked(results: Results) -> None:
    for read in results.inputs.sheets_read:
        say(f"{read.place.sheet}: {read}")
    for line in wording.cautions(results):
        say(line)
    for line in reconciliation.in_words(results.inputs):
        say(line)
    show_warnings(results.warnings)
    for line in results.inputs.extract.columns_sheet:
        say(line)
    if not all(check.passed for check in results.checks):
        say(wording.assurance(results), "bold red")
        return
    products = wording.plural(len(results.by_product), "product")
    points = wording.plural(len(results.inputs.policies), "model point")
    say(f"No problems: {products}, {points}.", "green")


def _measures(row: Mapping[Any, Any], money: str = "money") -> list[Text]:
    styles = {key: money if _STYLES[key] == "money" else _STYLES[key] for key in _HEADINGS}
    return [plain(wording.as_text(wording.shown(row, key), style)) for key, style in styles.items()]


def _show_table(table: ResultTable) -> None:
    """A short table is shown; a long or wide one is left to the report."""
    if len(table.frame) > MOST_ROWS + 4 or len(table.headings) > 8:
        say(f"{table.name}: see its sheet in the report.")
        return
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for label, style in table.headings.values():
        width = 40 if style == "text" else 18
        shown.add_column(plain(label), justify="left" if style == "text" else "right", overflow="fold", max_width=width)
    styles = [style for _, style in table.headings.values()]
    for row in shown_rows(table):
        shown.add_row(*map(plain, map(wording.as_text, row, styles)))
    say("")
    say(table.name, "bold")
    say(table.note)
    console().print(shown)


def show_results(study: Study) -> None:
    results = study.results
    by_policy = len(results.inputs.policies) <= MOST_ROWS
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("Policy", "Product") if by_policy else ("Product",):
        table.add_column(heading, overflow="fold")
    for heading in ("Count", *_HEADINGS.values()):
        table.add_column(heading, justify="right", overflow="fold")
    money = wording.money_style(results)
    for row in (results.policies if by_policy else results.products).to_dict("records"):
        names = [row["policy"], row["product"]] if by_policy else [row["product"]]
        table.add_row(*map(plain, [*names, f"{row['count']:,.10g}"]), *_measures(row, "money" if by_policy else money))
    if len(table.rows) > 1 or (by_policy and results.total["count"] != 1):
        total = results.total
        names = ["Total", ""] if by_policy else ["Total"]
        table.add_row(*names, f"{total['count']:,.10g}", *_measures(total, money), style="bold")
    say(results.inputs.settings.title, "bold")
    if study.headline:
        say(study.headline, _TONES[wording.outcome_of_headline(study)])
    console().print(table)
    say(wording.verdict_of(study), "" if study.headline else _TONES[wording.outcome(results)])
    for line in reconciliation.in_words(results.inputs) if results.inputs.extract.left_out else ():
        say(line)
    for result_table in (result_table for result_table in study.every_table if result_table.headings):
        _show_table(result_table)
    for sentence in study.left_out:
        say(sentence)
    if not all(check.passed for check in results.checks):
        say(wording.assurance(results), "bold red")
    show_warnings(results.warnings)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Shows, on standard error, how far a run has got, once it has gone on for a second."""
    started, tenths, bar = time.monotonic(), 0, None

    def advance(done: int, chunks: int) -> None:
        nonlocal tenths, bar
        if time.monotonic() - started < 1 or chunks < 4:
            return
        if sys.stderr.isatty():
            if bar is None:
                from rich.progress import Progress

                bar = Progress(console=console(to_stderr=True), transient=True)
                bar.add_task("Projecting")
            bar.update(bar.task_ids[0], completed=done, total=chunks)
            bar.start()
        elif 10 * done // chunks > tenths:
            tenths = 10 * done // chunks
            say(f"Projecting: {done / chunks:.0%}", to_stderr=True)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.stop()


def show_library(asked: str | None) -> None:
    """`asked` is a name that fits no one product."""
    from workbench.library import GROUPS

    if asked is not None:
        say(f"'{asked}' does not match exactly one product. Give one of these names:", "bold red")
    for group, recipes in GROUPS.items():
        say(group, "bold")
        for recipe in recipes:
            say(f"  {recipe.name:24}{recipe.about.partition('. ')[0].removesuffix('.')}.")


def show_handed_out(files: Mapping[Path, bool]) -> None:
    for path, written in files.items():
        say(f"{'Written' if written else 'Already there, so left alone'}: {path}")
    first = str(next(iter(files)))
    quoted = f'"{first}"' if sys.platform == "win32" else shlex.quote(first)
    say(f"Next: workbench run {quoted}", "bold")
    if not any(path.suffix == ".xlsm" for path in files):
        return
    say("Or open the .xlsm in Excel, enable its macros, and press Run.")
    if sys.platform == "darwin":
        say("On a Mac, first do this once: xlwings runpython install")
        if " " in sys.executable:
            say("The buttons cannot start a Python whose path has a space. Install in another folder.", "yellow")
