"""Reads the Society of Actuaries' two forms of file: XTbML, and its export to CSV or a workbook."""

from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from workbench.formulas.names import key
from workbench.inputs.cells import as_number
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import labels
from workbench.inputs.tables.published import Declined, Part, Publication, publication

_DETAILS = {"identity": "TableIdentity", "name": "TableName", "provider": "ProviderName", "content": "ContentType"}
_SCALED = "its values have a scaling factor"


def _part(table: Element) -> Part:
    if float(table.findtext("MetaData/ScalingFactor") or 0):
        raise Declined(_SCALED)
    definitions = table.findall("MetaData/AxisDef")
    first = [int(axis.findtext("MinScaleValue") or 0) for axis in definitions]
    values = {}
    for outer in table.findall("Values/Axis"):
        lead = (int(outer.attrib["t"]),) if "t" in outer.attrib else ()
        for cell in outer.iter("Y"):
            if (cell.text or "").strip():
                position = (*lead, int(cell.attrib["t"]))
                # An axis with one value is declared, but not written out.
                values[(*position, *first[len(position) :])] = float(cell.text or "")
    axes = tuple((axis.findtext("AxisName") or "").strip() for axis in definitions)
    return Part(axes, " ".join(table.findtext("MetaData/TableDescription", "").split()), values)


def read_xtbml(content: bytes) -> Publication:
    root = fromstring(content)
    details = {name: " ".join(root.findtext(f".//{tag}", "").split()) for name, tag in _DETAILS.items()}
    return publication(details, [_part(table) for table in root.findall("Table")])


def is_export(grid: Grid) -> bool:
    return any(key(grid.value(row, 0)) == "table_identity" for row in grid.filled[:10].tolist())


def read_export(grid: Grid) -> Publication:
    """A preamble, then a block for each table: its details, and its values under Row\\Column."""
    blocks: list[dict[str, list[str]]] = [{}]
    arrays: list[dict[tuple[int, ...], float]] = []
    across: dict[int, str] = {}
    for row in grid.filled.tolist():
        texts = labels(grid, row)
        label = key(texts.pop(0, "")).rpartition("->")[2]
        if label == "table_#":
            blocks.append({})
            arrays.append({})
        elif label == "row\\column":
            across = texts
        elif label.isdigit() and arrays:
            two_way = len(blocks[-1]["axisname"]) > 1
            for column, heading in across.items():
                value = grid.value(row, column)
                if (number := as_number(value)) is not None:
                    arrays[-1][(int(label), int(heading)) if two_way else (int(label),)] = number
                elif value is not None:
                    raise Declined(f"cell {grid.cell(row, column).address} is not a number")
        else:
            blocks[-1][label] = list(texts.values())

    def detail(block: dict[str, list[str]], label: str) -> str:
        return " ".join(block.get(label, []))

    if any(as_number(detail(block, "scaling_factor")) for block in blocks):
        raise Declined(_SCALED)
    names = {"identity": "table_identity", "name": "table_name", "provider": "provider_name", "content": "content_type"}
    parts = [
        Part(tuple(block.get("axisname", ())), detail(block, "table_description"), values)
        for block, values in zip(blocks[1:], arrays, strict=True)
    ]
    return publication({name: detail(blocks[0], label) for name, label in names.items()}, parts)
