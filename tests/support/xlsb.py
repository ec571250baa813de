"""Writes the least that makes an .xlsb, from the published format: no tool on Linux saves one."""

import struct
import zipfile


def record(kind, body=b""):
    def varied(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varied(number >> 7)

    return varied(kind) + varied(len(body)) + body


def text(value):
    return struct.pack("<I", len(value)) + value.encode("utf-16-le")


def cell(column, value, style):
    place = struct.pack("<II", column, style)
    if value == "#N/A":
        return record(3, place + bytes([42]))
    return record(6, place + text(value)) if isinstance(value, str) else record(5, place + struct.pack("<d", value))


def save_xlsb(path, sheets, marked=""):
    """The `marked` sheet is hidden, as are its row 2 and its column B, and its row 3 is struck through."""
    with zipfile.ZipFile(path, "w") as archive:
        listed = links = b""
        for number, (name, rows) in enumerate(sheets.items(), 1):
            listed += record(156, struct.pack("<II", name == marked, number) + text(f"rId{number}") + text(name))
            links += f'<Relationship Id="rId{number}" Type="worksheet" Target="worksheets/sheet{number}.bin"/>'.encode()
            data = b"".join(
                record(0, struct.pack("<I", r) + bytes(7) + bytes([16 * (name == marked and r == 1)]) + bytes(5))
                + b"".join(cell(c, v, name == marked and r == 2) for c, v in enumerate(row) if v is not None)
                for r, row in enumerate(rows)
            )
            size = record(148, struct.pack("<4I", 0, len(rows), 0, 20))
            if name == marked:
                size += record(390) + record(60, struct.pack("<4IH", 1, 1, 0, 0, 1)) + record(391)
            archive.writestr(
                f"xl/worksheets/sheet{number}.bin", record(129) + size + record(145) + data + record(146) + record(130)
            )
        archive.writestr(
            "xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(157, bytes(26)) + record(132)
        )
        if marked:
            fonts = b"".join(record(43, struct.pack("<HH", 220, flags) + bytes(17) + text("Arial")) for flags in (0, 8))
            plain, struck = (record(47, struct.pack("<3H", 0, 0, font) + bytes(10)) for font in (0, 1))
            named = record(626, struct.pack("<I", 1)) + plain + record(627)
            of_cells = record(617, struct.pack("<I", 2)) + plain + struck + record(618)
            fonts = record(611, struct.pack("<I", 2)) + fonts + record(612)
            archive.writestr("xl/styles.bin", record(278) + fonts + named + of_cells + record(279))
        archive.writestr("xl/_rels/workbook.bin.rels", b"<Relationships>" + links + b"</Relationships>")
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
        link = f'<Relationship Id="a" Target="xl/workbook.bin" Type="{kind}"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{link}</Relationships>")
    return path
