"""The `workbench tables` commands."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import workbench
from workbench.cli.problems import reporting_problems

MOST_LISTED = 40

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Find or import published tables; build decrement tables."
)


class Layout(StrEnum):
    ATTAINED = "attained-age"
    ENTRY = "entry-age"


class Per(StrEnum):
    ONE = "1"
    HUNDRED = "100"
    THOUSAND = "1000"
    HUNDRED_THOUSAND = "100000"


class Compounding(StrEnum):
    YEARLY = "yearly"
    CONTINUOUS = "continuous"


@app.command()
def search(
    words: Annotated[
        list[str], typer.Argument(metavar="WORDS...", help="Words in the table's name, such as: 2001 CSO male.")
    ],
) -> None:
    """Find a published table by name."""
    from workbench.cli.terminal import say
    from workbench.inputs.tables import library

    with reporting_problems():
        listings = library.search(" ".join(words))
    for listing in listings[:MOST_LISTED]:
        say(f"{listing.name:<14} {listing.title} ({listing.content})")
    more = (
        f" The first {MOST_LISTED} are shown; add a word to narrow the search." if len(listings) > MOST_LISTED else ""
    )
    how = " Type the name on the left in a formula, or give it to: workbench tables import" if listings else ""
    say(f"{len(listings):,} found.{more}{how}", "bold")


@app.command("import")
def import_(
    source: Annotated[list[str], typer.Argument(metavar="SOURCE", help="A table's name or SOA number, or a file.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.xlsx", help="The file to write. By default, it is named after the table."
        ),
    ] = None,
    name: Annotated[str, typer.Option(help="The name that formulas will use for the table.")] = "",
    by: Annotated[
        Layout | None, typer.Option(help="What the rows of a select table mean, if its headings do not say.")
    ] = None,
    country: Annotated[str, typer.Option(help="Which of EIOPA's curves, such as Euro or 'United Kingdom'.")] = "",
    date: Annotated[str, typer.Option(help="Which day's curve, such as 2026-12-31.")] = "",
    year: Annotated[str, typer.Option(help="Which life table, such as 2022 or 2020-2022.")] = "",
    sheet: Annotated[str, typer.Option(help="Read only this sheet, such as RFR_spot_with_VA.")] = "",
    per: Annotated[Per | None, typer.Option(help="The unit of the rates, if the file does not say.")] = None,
    compounding: Annotated[
        Compounding | None, typer.Option(help="The compounding of a curve, if the file does not say.")
    ] = None,
) -> None:
    """Turn a published table, life table, improvement scale or spot curve into a sheet for a model."""
    from workbench.cli.terminal import say
    from workbench.inputs.tables.library import fetch
    from workbench.inputs.tables.published import CURVE
    from workbench.reports.table_sheet import sheet_name, table_names, write_tables

    options = {"country": country, "date": date, "year": year, "sheet": sheet}
    options |= {"per": per or "", "compounding": compounding or ""}
    with reporting_problems():
        publication = fetch(" ".join(source), by.replace("-", " ") if by else "", options)
        names = table_names(publication, name)
        path = write_tables(publication, output or Path(f"{sheet_name(publication)} {names[0]}.xlsx"), name)
    say(f"Written: {path}")
    for note in publication.notes:
        say(note, "yellow")
    uses = (
        f"SPOT({one})" if table.kind == CURVE else one for one, table in zip(names, publication.tables, strict=True)
    )
    say(f"Add it to your model's Include rows, or copy its sheet. In formulas: {', '.join(uses)}")


def _texts_by_cause(options: list[str] | None, example: str) -> dict[str, str]:
    texts: dict[str, str] = {}
    for cause, _, text in (map(str.strip, option.partition("=")) for option in options or ()):
        if not (cause and text) or cause in texts:
            raise typer.BadParameter(f"Give each cause once, with its value, such as {example}.")
        texts[cause] = text
    return texts


def _by_cause(options: list[str] | None, example: str) -> dict[str, float]:
    from workbench.inputs.cells import as_number

    figures = {}
    for cause, _, figure in (option.rpartition("=") for option in options or ()):
        if not cause or (number := as_number(figure.strip())) is None:
            raise typer.BadParameter(f"Give a cause and a number, such as {example}.")
        figures[cause.strip()] = number
    return figures


@app.command()
def decrements(
    source: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A sheet by Age, with rates for each cause, or with lives and exits."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.xlsx", help="The file to write. By default, decrement-table.xlsx."
        ),
    ] = None,
    forces: Annotated[bool, typer.Option("--forces", help="The columns are forces, not independent rates.")] = False,
    lives: Annotated[
        float | None,
        typer.Option(
            min=1, help="The number of lives at the first age. By default, the table's own number or 100,000."
        ),
    ] = None,
    within_the_year: Annotated[
        str,
        typer.Option(help="The assumption within a year: constant force, or uniform in each single-decrement table."),
    ] = "constant force",
    at: Annotated[
        list[str] | None, typer.Option(metavar="CAUSE=MOMENT", help="Make a cause act at one point in each year.")
    ] = None,
    scale: Annotated[
        list[str] | None, typer.Option(metavar="CAUSE=FACTOR", help="Multiply the force of a cause.")
    ] = None,
    rate: Annotated[
        list[str] | None,
        typer.Option(metavar="CAUSE=FORMULA", help="The independent rate of a cause, such as a table's name."),
    ] = None,
    force: Annotated[
        list[str] | None, typer.Option(metavar="CAUSE=FORMULA", help="The force of a cause, such as 80% * ELT15 Males.")
    ] = None,
    take: Annotated[
        list[str] | None,
        typer.Option(metavar="CAUSE=FILE", help="Take a cause's independent rates from another decrement table."),
    ] = None,
    ages: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="FIRST LAST", help="The first and last ages. Needed if there is no file."),
    ] = None,
    tables: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Files with tables of your own, for use in the formulas.")
    ] = None,
    between: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="AGE AGE", help="Show the probabilities between two exact ages."),
    ] = None,
) -> None:
    """Build a multiple-decrement table, or change the causes of an existing one."""
    from workbench.cli.terminal import say
    from workbench.problems import argument, refusal
    from workbench.reports.decrement_sheet import exits_name

    moments, factors = _by_cause(at, "retirement=0.25"), _by_cause(scale, "withdrawal=75%")
    rates, by_force = _texts_by_cause(rate, "'death=ELT15 Males'"), _texts_by_cause(force, "sickness=0.05")
    taken, chances = _texts_by_cause(take, "death=service.xlsx"), {}
    with reporting_problems():
        table = workbench.decrement_table(
            source, forces=forces, lives=lives, within_the_year=within_the_year, at=moments,
            rate=rates, force=by_force, take=taken, ages=ages, files=tables or (),
        )  # fmt: skip
        option = "scale"
        try:
            for cause, factor in factors.items():
                table = table.scaled(cause, factor)
            option = "between"
            if between:
                chances = {f"leaving by {cause}": table.probability(cause, *between) for cause in table.causes}
                chances["staying"] = table.survival(*between)
        except ValueError as error:
            raise refusal(argument(option), str(error), "") from None
        path = workbench.write_decrement_table(table, output or Path("decrement-table.xlsx"))
    if between:
        say(f"From age {between[0]:g} to {between[1]:g}:", "bold")
    for event, chance in chances.items():
        say(f"  The probability of {event} is {chance:.6f}.")
    say(f"Written: {path}")
    say(
        "Add it to your model's Include rows. In Decrements, use these names as rates: "
        f"{', '.join(map(exits_name, table.causes))}"
    )
