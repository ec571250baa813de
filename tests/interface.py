"""What a release promises to keep, a line for each thing. For a new release: python tests/interface.py"""

import inspect
import re

import typer

import workbench
from workbench.bundled_files import bundled
from workbench.cli import app
from workbench.excel import layout
from workbench.formulas.functions import FUNCTIONS
from workbench.formulas.names import VARIABLES
from workbench.model.sheets import SHEETS


def _arguments(name, function):
    yield name
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        position = f" at {place}" if argument.kind is argument.POSITIONAL_OR_KEYWORD else ""
        default = "" if argument.default is argument.empty else f" = {argument.default!r}"
        yield f"{name}({argument.name}{position}{default})"


def _python():
    for name in workbench.__all__:
        thing = getattr(workbench, name)
        yield from _arguments(name, thing) if inspect.isfunction(thing) else [name]
        for member in (member for member in vars(thing) if member[0] != "_") if inspect.isclass(thing) else ():
            attribute = getattr(thing, member)
            yield from _arguments(f"{name}.{member}", attribute) if callable(attribute) else [f"{name}.{member}"]


def _commands(name, command):
    yield name
    yield from (
        f"{name} {option}"
        for parameter in command.params
        for option in (*parameter.opts, *parameter.secondary_opts)
        if option[0] == "-"
    )
    for word, other in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", other)


def _workbook():
    yield from (f"formula: {name}" for name in (*VARIABLES, *FUNCTIONS))
    for sheet in SHEETS:
        for field in sheet.fields:
            yield from (f"{sheet.name}: {name}" for name in (field.name, *field.spellings))
            yield from (f"{sheet.name}: {field.name} is {choice}" for choice in field.choices)
            yield from [f"{sheet.name}: {field.name} by default {field.default}"] * (field.default is not None)


def _macros():
    source = (bundled("templates") / "buttons.bas").read_text(encoding="ascii")
    yield from (f"macro: {line}" for line in re.findall(r'(?:Press|RunPython) ".*', source))
    yield from (f"macro workbook: {name} = {value}" for name, value in vars(layout).items() if name.isupper())


def lines():
    return [*_python(), *_commands("workbench", typer.main.get_command(app)), *_workbook(), *_macros()]


if __name__ == "__main__":
    print("\n".join(lines()))
