"""Writes the least that makes an .xlsb, from the published format: no tool on Linux saves one."""

import struct
import zipfile


def record(kind, body=b""):
    def varied(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varied(number >> 7)

    return varied(kind) + varied(len(body)) + body


def text(value):
    return struct.pack("<I", len(value)) + value.encode("utf-16-le")


def cell(column, value):
    place = struct.pack("<II", column, 0)
    if value == "#N/A":
        return record(3, place + bytes([42]))
    return record(6, place + text(value)) if isinstance(value, str) else record(5, place + struct.pack("<d", value))


def save_xlsb(path, sheets):
    with zipfile.ZipFile(path, "w") as archive:
        listed = links = b""
        for number, (name, rows) in enumerate(sheets.items(), 1):
            listed += record(156, struct.pack("<II", 0, number) + text(f"rId{number}") + text(name))
            links += f'<Relationship Id="rId{number}" Type="worksheet" Target="worksheets/sheet{number}.bin"/>'.encode()
            data = b"".join(
                record(0, struct.pack("<I", r) + bytes(13))
                + b"".join(cell(c, v) for c, v in enumerate(row) if v is not None)
                for r, row in enumerate(rows)
            )
            size = record(148, struct.pack("<4I", 0, len(rows), 0, 20))
            archive.writestr(
                f"xl/worksheets/sheet{number}.bin", record(129) + size + record(145) + data + record(146) + record(130)
            )
        archive.writestr(
            "xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(157, bytes(26)) + record(132)
        )
        archive.writestr("xl/_rels/workbook.bin.rels", b"<Relationships>" + links + b"</Relationships>")
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
        link = f'<Relationship Id="a" Target="xl/workbook.bin" Type="{kind}"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{link}</Relationships>")
    return path
