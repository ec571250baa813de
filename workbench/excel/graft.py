"""Adds sheets to a copy of a workbook without rewriting its own.

Loading and saving with a library would lose stored values, text boxes and more. So the new sheets are written as a
workbook of their own, and their parts are moved across. Only the workbook's lists of sheets and styles are edited.
"""

import io
import re
import zipfile
from xml.dom.minidom import Document, Element

from defusedxml.minidom import parseString

_RELATIONSHIP = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument"
_BUILT_IN = {"@": "49"}
_WORKBOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_STYLES, _CONTENTS = "xl/styles.xml", "[Content_Types].xml"


class _Package:
    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        self._documents: dict[str, Document] = {}

    def root(self, part: str) -> Element:
        if part not in self._documents:
            self._documents[part] = parseString(self.parts[part])
        root = self._documents[part].documentElement
        assert root
        return root

    def content(self) -> bytes:
        edited = {part: document.toxml("UTF-8", standalone=True) for part, document in self._documents.items()}
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, part in (self.parts | edited).items():
                archive.writestr(name, part)
        return content.getvalue()


def _all(parent: Element, tag: str) -> list[Element]:
    return list(parent.getElementsByTagNameNS("*", tag))


def _children(parent: Element) -> list[Element]:
    return [child for child in parent.childNodes if isinstance(child, Element)]


def _add(parent: Element, tag: str, attributes: dict[str, str], before: Element | None = None) -> Element:
    assert parent.ownerDocument
    full_tag = f"{parent.prefix}:{tag}" if parent.prefix else tag
    child = parent.ownerDocument.createElementNS(parent.namespaceURI, full_tag)
    for name, value in attributes.items():
        child.setAttribute(name, value)
    parent.insertBefore(child, before)
    return child


def _copy(source: Element, parent: Element) -> Element:
    child = _add(parent, source.localName or "", dict(source.attributes.items()))
    for inner in _children(source):
        _copy(inner, child)
    if parent.hasAttribute("count"):
        parent.setAttribute("count", str(len(_children(parent))))
    return child


def _merge_styles(host: Element, guest: Element) -> int:
    """Append the guest's cell formats, which are General or Text. Returns the place of the first."""
    # The number that the guest gave to Text would mean another format in the host, or none.
    formats = _all(guest, "numFmt")
    built_in = {item.getAttribute("numFmtId"): _BUILT_IN[item.getAttribute("formatCode")] for item in formats}
    offsets = {}
    for group, attribute in (("fonts", "fontId"), ("fills", "fillId"), ("borders", "borderId")):
        target = _all(host, group)[0]
        offsets[attribute] = len(_children(target))
        for item in _children(_all(guest, group)[0]):
            _copy(item, target)
    target = _all(host, "cellXfs")[0]
    first = len(_children(target))
    for item in _children(_all(guest, "cellXfs")[0]):
        copy = _copy(item, target)
        number = item.getAttribute("numFmtId")
        copy.setAttribute("numFmtId", built_in.get(number, number))
        for attribute, offset in offsets.items():
            copy.setAttribute(attribute, str(int(item.getAttribute(attribute)) + offset))
    return first


def sheet_names(workbook: bytes) -> list[str]:
    return [sheet.getAttribute("name") for sheet in _all(_Package(workbook).root(_WORKBOOK), "sheet")]


def graft(workbook: bytes, additions: bytes) -> bytes:
    """A macro-enabled workbook: the first sheet of `additions`, the workbook's own, then the other additions."""
    host, guest = _Package(workbook), _Package(additions)
    first_style = _merge_styles(host.root(_STYLES), guest.root(_STYLES))
    strings = re.findall(rb"<si>(.*?)</si>", guest.parts["xl/sharedStrings.xml"], re.S)
    for name in [name for name in host.parts if re.fullmatch(r"xl/(work|chart)sheets/[^/]+\.xml", name)]:
        # Two selected sheets would be a group, and typing on one would change both.
        host.parts[name] = re.sub(rb"""(<[^<>]*?) tabSelected=["'](?:1|true)["']""", rb"\1", host.parts[name], count=1)

    book, contents = host.root(_WORKBOOK), host.root(_CONTENTS)
    sheets = _all(book, "sheets")[0]
    last_id = max(int(sheet.getAttribute("sheetId")) for sheet in _children(sheets))
    for number, sheet in enumerate(_all(guest.root(_WORKBOOK), "sheet"), 1):
        part = f"worksheets/workbench{number}.xml"
        xml = guest.parts[f"xl/worksheets/sheet{number}.xml"]
        xml = re.sub(rb' (s|style)="(\d+)"', lambda m: b' %s="%d"' % (m[1], int(m[2]) + first_style), xml)
        xml = re.sub(rb't="s"><v>(\d+)</v>', lambda m: b't="inlineStr"><is>%s</is>' % strings[int(m[1])], xml)
        host.parts[f"xl/{part}"] = xml
        if links := guest.parts.get(f"xl/worksheets/_rels/sheet{number}.xml.rels"):
            links = links.replace(b"vmlDrawing1.", b"workbench.")
            host.parts[f"xl/worksheets/_rels/workbench{number}.xml.rels"] = links
        link = f"rIdWorkbench{number}"
        _add(host.root(_LINKS), "Relationship", {"Id": link, "Type": f"{_RELATIONSHIP}/worksheet", "Target": part})
        _add(contents, "Override", {"PartName": f"/xl/{part}", "ContentType": f"{_TYPES}.spreadsheetml.worksheet+xml"})
        attributes = {"xmlns:r": _RELATIONSHIP, "name": sheet.getAttribute("name"), "sheetId": str(last_id + number)}
        _add(sheets, "sheet", attributes | {"r:id": link}, before=_children(sheets)[0] if number == 1 else None)
    host.parts["xl/drawings/workbench.vml"] = _renumbered(guest.parts["xl/drawings/vmlDrawing1.vml"])
    _add(contents, "Override", {"PartName": "/xl/drawings/workbench.vml", "ContentType": f"{_TYPES}.vmlDrawing"})

    for defined in _all(book, "definedName"):
        if defined.hasAttribute("localSheetId"):
            defined.setAttribute("localSheetId", str(int(defined.getAttribute("localSheetId")) + 1))
    for view in _all(book, "workbookView"):
        view.setAttribute("activeTab", "0")
        view.setAttribute("firstSheet", "0")
    for entry in _children(contents):
        if entry.getAttribute("ContentType").endswith("sheet.main+xml"):
            entry.setAttribute("ContentType", "application/vnd.ms-excel.sheet.macroEnabled.main+xml")
    return host.content()


def _renumbered(drawing: bytes) -> bytes:
    """Move the buttons to a block of shape numbers that the workbook's own comments will not be using."""
    block = 900
    drawing = drawing.replace(b'data="1"', b'data="%d"' % block).replace(b"PrintObject>False", b"PrintObject>True")
    return re.sub(rb"_x0000_s(\d+)", lambda m: b"_x0000_s%d" % (int(m[1]) + 1024 * (block - 1)), drawing)
