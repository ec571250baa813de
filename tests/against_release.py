"""Holds this checkout to release 1.0.0 on drawn models, through the public names and commands alone.

    python tests/against_release.py --cache FOLDER                  600 models
    python tests/against_release.py --cache FOLDER --first 100 --models 50 --kinds states,price --reports
    python tests/against_release.py --seed 17                       one model, with its sheets and every disagreement

The release comes from git, and runs in another process. The exit status is 1 if anything disagrees.
"""

import argparse
import contextlib
import csv
import hashlib
import io
import json
import math
import os
import re
import runpy
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import traceback
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [os.environ.get("RELEASE_FOLDER", str(ROOT)), str(ROOT / "tests" / "support")]

from random_questions import KINDS, kind_of, random_question  # noqa: E402

import workbench  # noqa: E402

RELEASE = "8441006"
TOLERANCE = 1e-9
DUST = 1e-7  # the drawn amounts reach 1E5 and more, so two figures below this are both the rounding of nil
# Workings that differ only where nothing uses them, such as the premium index once premiums have stopped.
OTHER_WORKINGS = re.compile(
    r"(.*\.)?(premium_level|premium_increase|maturity\.benefit|death_benefit_at_start|later_net_premium"
    r"|value_of_benefits|guaranteed\..*)"
)
JSON_EVERY = 4  # a command also writes a report, which takes longer than all the rest
FUNCTIONS = {"change": "analysis_of_change", "values": "policy_values", "with-profits": "with_profits"}


def save_sheets(sheets, folder):
    folder.mkdir()
    for name, rows in sheets.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return folder.name


def columns(name, frame):
    named_rows = frame.reset_index() if frame.index.dtype.kind != "i" else frame
    return {f"{name}: {column}": named_rows[column].tolist() for column in named_rows}


def flattened(name, value):
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {name: value}
    return {path: leaf for key, part in value.items() for path, leaf in flattened(f"{name}.{key}", part).items()}


def figures_of(results):
    figures = flattened("total", results.total) | columns("emergence", results.emergence())
    for name in ("policies", "products", "sources"):
        figures |= columns(name, getattr(results, name))
    figures |= columns("by_year", results.by_year()) | columns("by sex", results.by("Sex"))
    for product in results.products["product"]:
        figures |= columns(f"emergence of {product}", results.emergence(product))
        with contextlib.suppress(KeyError):  # a single life has no states
            figures |= columns(f"by_state of {product}", results.by_state(product))
    for policy in results.policies["policy"]:
        figures |= columns(f"projection of {policy}", results.projection(policy))
    return figures


def cells_of(problems):
    return [[problem.cell.within_file, problem.found] for problem in problems]


def from_python(question, folders):
    try:
        function = getattr(workbench, FUNCTIONS.get(question.command, question.command))
        outcome = function(*map(workbench.load, folders), **question.options)
        results = getattr(outcome, "results", outcome)
        figures = figures_of(results)
        if outcome is not results:
            figures |= flattened("study total", dict(outcome.total))
            for name, table in outcome.tables.items():
                figures |= columns(f"study {name}", table)
        failed = [f"{check.name} ({check.largest_error:.1e})" for check in results.checks if not check.passed]
        return {"figures": figures, "warnings": cells_of(results.warnings), "failed": failed}
    except workbench.InputError as error:
        return {"refused": cells_of(error.problems)}


def from_command(question, folders):
    """The JSON result. The report is left in report.xlsx."""
    words = ["workbench", question.command, *folders, "--json", "-o", "report.xlsx"]
    for name, value in question.options.items():
        words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    printed, sys.argv = io.StringIO(), words
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
            runpy.run_module("workbench", run_name="__main__")
    except SystemExit as stop:
        if stop.code in (130, 143):  # the command was interrupted, and so is this script
            raise
    document = json.loads(printed.getvalue())
    return flattened("json", {key: part for key, part in document.items() if key not in ("warnings", "checks")})


def answer(question, report=None):
    """What the imported workbench makes of a question. Given a path for the report, it runs the command too."""
    with tempfile.TemporaryDirectory() as temporary, contextlib.chdir(temporary):
        models = {"earlier": question.earlier_sheets, "model": question.sheets}
        folders = [save_sheets(sheets, Path(name)) for name, sheets in models.items() if sheets]
        try:
            outcome = from_python(question, folders)
            if report and "figures" in outcome:
                outcome["json"] = from_command(question, folders)
                shutil.move("report.xlsx", report)
        except Exception:
            outcome = {"crashed": traceback.format_exc()}
    return json.loads(json.dumps(outcome, default=lambda value: value.tolist()))


def cached(seed, options):
    """Where the release's answer is kept. The name changes if the question does."""
    digest = hashlib.sha256(repr(random_question(seed)).encode()).hexdigest()[:10]
    return options.cache / f"{seed}-{digest}.json"


def runs_command(seed, options):
    return options.reports or options.seed is not None or seed % JSON_EVERY == 0


def is_cached(seed, options):
    path = cached(seed, options)
    if path.exists() and runs_command(seed, options) and not path.with_suffix(".xlsx").exists():
        return "figures" not in json.loads(path.read_text())
    return path.exists()


def answer_as_release(seeds, options):
    assert Path(workbench.__file__).is_relative_to(os.environ["RELEASE_FOLDER"])
    for seed in seeds:
        path = cached(seed, options)
        outcome = answer(random_question(seed), path.with_suffix(".xlsx") if runs_command(seed, options) else None)
        unfinished = path.with_suffix(f".{os.getpid()}")
        unfinished.write_text(json.dumps(outcome))
        unfinished.replace(path)


def ask_release(options):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        words = [sys.executable, __file__, *sys.argv[1:], "--cache", str(options.cache)]
        subprocess.run(words, env=os.environ | {"RELEASE_FOLDER": folder}, check=True)


def is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def mismatch(old, new, typical=0.0):
    """How two values or lists differ, if they do. A figure near nil is judged against the typical one of its list."""
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return f"{len(old)} values -> {len(new)}"
        typical = statistics.median_low([abs(x) for x in old if is_number(x) and 0 < abs(x) < 1e12] or [0.0])
        wrong = [(row, how) for row, pair in enumerate(zip(old, new, strict=True)) if (how := mismatch(*pair, typical))]
        return wrong and f"[{wrong[0][0]}] {wrong[0][1]}" + f", and {len(wrong) - 1} more" * (len(wrong) > 1)
    if is_number(old) and is_number(new):
        both_nil = abs(old) < DUST and abs(new) < DUST
        close = math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE * typical)
        return None if close or both_nil or (math.isnan(old) and math.isnan(new)) else f"{old!r} -> {new!r}"
    return None if old == new else f"{old!r} -> {new!r}"


def unnamed(problems, others):
    """The problems whose cell none of the `others` names, either as its own or in its text."""
    text = " ".join(f"{cell} {message}" for cell, message in others)
    return [f"{cell} {message}" for cell, message in problems if not re.search(rf"{re.escape(cell)}(?!\d)", text)]


def disagreements(old, new, missing_columns):
    if "crashed" in new or "crashed" in old:
        if "crashed" in new:
            yield "crashed: " + " ".join(new["crashed"].splitlines()[-1:])
    elif "refused" in old and "refused" in new:
        yield from (f"no longer named: {line}" for line in unnamed(old["refused"], new["refused"]))
        yield from (f"newly named: {line}" for line in unnamed(new["refused"], old["refused"]))
    elif "refused" in old or "refused" in new:
        yield f"{'no longer' if 'refused' in old else 'now'} refused: {' '.join((old | new)['refused'][0])}"
    else:
        yield from (f"self-check failed: {name}" for name in new["failed"])
        if old["failed"]:  # the release failed its own check, so its figures are no guide
            return
        figures = new["figures"] | new.get("json", {})
        for name, value in (old["figures"] | (old["json"] if "json" in new else {})).items():
            if name not in figures and name.startswith("projection of"):
                missing_columns[name.split(": ", 1)[1]] += 1
            elif name.startswith("projection of") and OTHER_WORKINGS.fullmatch(name.split(": ", 1)[1]):
                continue
            elif how := mismatch(value, figures[name]) if name in figures else "missing":
                yield f"{name}: {how}"
        yield from (f"no longer warned of: {line}" for line in unnamed(old["warnings"], new["warnings"]))


def show(question):
    for name, rows in question.sheets.items():
        print(f"\n{name}")
        csv.writer(sys.stdout, lineterminator="\n").writerows(rows)
    print(f"\n{question.command} {question.options}")


def judge(seeds, options, scratch):
    outcomes, wrong, missing_columns = Counter(), {}, Counter()
    for seed in seeds:
        question, path = random_question(seed), cached(seed, options)
        report = scratch / "report.xlsx" if runs_command(seed, options) else None
        old, new = json.loads(path.read_text()), answer(question, report)
        lines = list(disagreements(old, new, missing_columns))
        if options.reports and "json" in old and "json" in new and not old["failed"]:
            lines += (f"report: {one}" for one in workbench.compare(path.with_suffix(".xlsx"), report).differences)
        outcomes[next((how for how in ("crashed", "refused", "failed") if old.get(how)), "ran")] += 1
        if options.seed is not None:
            show(question)
            print(new.get("crashed") or new.get("refused") or "")
        if lines:
            wrong[seed] = question.kind
            shown = lines if options.seed is not None else lines[: options.most]
            print(
                f"seed {seed} ({question.kind}): {len(lines)} disagree", *(line[:220] for line in shown), sep="\n    "
            )
            sys.stdout.flush()
    if missing_columns:
        print(
            "Projection columns that are gone:",
            "; ".join(f"{name} ({n})" for name, n in sorted(missing_columns.items())),
        )
    print(f"{len(seeds) - len(wrong)} of {len(seeds)} models agree. In the release: {dict(outcomes)}.")
    if wrong:
        print(f"Disagreements by kind: {dict(Counter(wrong.values()))}")
    return bool(wrong)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the release's answers")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--models", type=int, default=600, help="how many seeds, before --kinds leaves any out")
    parser.add_argument("--kinds", default=",".join(KINDS), help=f"some of: {', '.join(dict.fromkeys(KINDS))}")
    parser.add_argument("--seed", type=int, help="run this one alone, and print its sheets")
    parser.add_argument(
        "--reports",
        action="store_true",
        help=f"compare every Excel report, and every JSON result (not 1 in {JSON_EVERY})",
    )
    parser.add_argument("--most", type=int, default=3, help="disagreements to print for each model")
    parser.add_argument("--compiled", action="store_true", help="use the compiled engine, however small the model")
    options = parser.parse_args()
    kinds = set(options.kinds.split(","))
    if kinds - set(KINDS):
        parser.error(f"There is no kind {', '.join(kinds - set(KINDS))}.")
    seeds = [seed for seed in range(options.first, options.first + options.models) if kind_of(seed) in kinds]
    seeds = seeds if options.seed is None else [options.seed]
    with tempfile.TemporaryDirectory() as scratch:
        options.cache = (options.cache or Path(scratch)).resolve()
        options.cache.mkdir(parents=True, exist_ok=True)
        unanswered = [seed for seed in seeds if not is_cached(seed, options)]
        if "RELEASE_FOLDER" in os.environ:
            return answer_as_release(unanswered, options)
        if unanswered:
            ask_release(options)
        if options.compiled:
            from workbench.engine import choice

            choice.WORTH_COMPILING = 0
        return judge(seeds, options, Path(scratch))


if __name__ == "__main__":
    sys.exit(main())
