"""Writes the field tables of workbook.md from the declarations. After changing a field, run: python docs/build.py"""

from pathlib import Path

from workbench.formulas.fields import Kind
from workbench.formulas.functions import FUNCTIONS
from workbench.formulas.names import VARIABLES
from workbench.model.sheets import SHEETS

PAGE = Path(__file__).with_name("workbook.md")


def values(field):
    words = [f"**{word}**" if word == field.default else word for word in field.choices]
    if field.kind is not Kind.CHOICE:
        words.insert(0, field.kind.value)
    default = f"; default **{field.default}**" if field.default and field.default not in field.choices else ""
    return ", ".join(words) + default + ("; required" if field.required else "")


def sections():
    yield "names", ["| Name | Meaning |", "|---|---|", *(f"| `{name}` | {text} |" for name, text in VARIABLES.items())]
    yield "functions", ["Functions: " + ", ".join(f"`{name}`" for name in FUNCTIONS) + "."]
    for sheet in SHEETS:
        lines = [sheet.help, "", f"| {sheet.corner or 'Column'} | Values | Meaning |", "|---|---|---|"]
        for field in sheet.fields:
            also = f" Also spelt: {', '.join(field.spellings)}." if field.spellings else ""
            meaning = field.help.replace("*", r"\*")
            lines.append(f"| {field.name} | {values(field)} | {meaning}{also} |")
        yield sheet.name, lines


def filled(page):
    for name, lines in sections():
        start, end = f"<!-- generated: {name} -->\n", "<!-- end -->"
        before, after = page.split(start)
        page = before + start + "\n".join(lines) + "\n" + after[after.index(end) :]
    return page


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
