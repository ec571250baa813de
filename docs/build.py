"""Writes the tables of the docs. After changing a field or the library, run: python docs/build.py"""

import textwrap
from pathlib import Path

from workbench.formulas.fields import Kind
from workbench.formulas.functions import FUNCTIONS
from workbench.formulas.names import LATER_NAMES, VARIABLES
from workbench.library import RECIPES
from workbench.model.extract_sheets import LATER_FIELDS
from workbench.model.sheets import SHEETS


def values(field):
    words = [f"**{word}**" if word == field.default else word for word in field.choices]
    if field.kind is not Kind.CHOICE:
        words.insert(0, field.kind.value)
    default = f"; default **{field.default}**" if field.default and field.default not in field.choices else ""
    return ", ".join(words) + default + ("; required" if field.required else "")


def fields(sheet):
    lines = [f"| {sheet.corner or 'Column'} | Values | Meaning |", "|---|---|---|"]
    for field in sheet.fields:
        also = f" Also spelt: {', '.join(field.spellings)}." if field.spellings else ""
        meaning = field.help.replace("*", r"\*")
        lines.append(f"| {field.name} | {values(field)} | {meaning}{also} |")
    return lines


def sections():
    yield (
        "names",
        [
            "| Name | Meaning |",
            "|---|---|",
            *(f"| `{name}` | {text} |" for name, text in (VARIABLES | LATER_NAMES).items()),
        ],
    )
    yield "functions", ["Functions: " + ", ".join(f"`{name}`" for name in (*FUNCTIONS, "PREV")) + "."]
    for sheet in SHEETS:
        yield sheet.name, [sheet.help, "", *fields(sheet)]


def later_fields():
    yield "later fields", fields(LATER_FIELDS)


def table(rows):
    names = [name for name in dict.fromkeys(name for row in rows for name in row) if any(row.get(name) for row in rows)]

    def cell(name, value):
        is_formula = isinstance(value, str) and (name == "Formula" or set(value) & set("(*_<"))
        return "" if value is None else f"`{value}`" if is_formula else str(value)

    lines = [names, ["---"] * len(names), *([cell(name, row.get(name)) for name in names] for row in rows)]
    return ["", *(f"| {' | '.join(line)} |" for line in lines)]


def library():
    lines = []
    for recipe in RECIPES.values():
        terms = "; ".join(f"{name} `{value}`" for name, value in recipe.product.items())
        lines += ["", f"### {recipe.title}", "", *textwrap.wrap(f"`{recipe.name}`. {recipe.about}", 120)]
        lines += ["", f"In Products: {terms}."] if terms else []
        lines += [line for rows in recipe.own_sheets.values() for line in table(rows)]
    yield "library", lines[1:]


PAGES = {
    Path(__file__).with_name(name): parts
    for name, parts in {"workbook.md": sections, "recipes.md": library, "extracts.md": later_fields}.items()
}


def filled(path):
    page = path.read_text(encoding="utf-8")
    for name, lines in PAGES[path]():
        start, end = f"<!-- generated: {name} -->\n", "<!-- end -->"
        before, after = page.split(start)
        page = before + start + "\n".join(lines) + "\n" + after[after.index(end) :]
    return page


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(filled(path), encoding="utf-8")
