"""The zip archive inside a workbook, opened within the limits."""

import io
import posixpath
import zipfile
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from workbench.inputs.limits import LARGEST_UNPACKED, MEGABYTE, Refused


class Archive:
    def __init__(self, content: bytes) -> None:
        self.content = content
        self.zip = zipfile.ZipFile(io.BytesIO(content))
        self.names = {name.lower(): name for name in self.zip.namelist()}
        if (size := sum(part.file_size for part in self.zip.infolist())) > LARGEST_UNPACKED:
            found = f"This workbook unpacks to {size // MEGABYTE:,} MB; the limit is {LARGEST_UNPACKED // MEGABYTE} MB."
            raise Refused(found, "Remove what the model does not need, or put the policies in a CSV.")

    def __contains__(self, name: str) -> bool:
        return name.lower() in self.names

    def read(self, name: str) -> bytes:
        """A part, or nothing if there is none. Reading it also proves that it is whole, and of its declared size."""
        if name not in self:
            return b""
        info = self.zip.getinfo(self.names[name.lower()])
        with self.zip.open(info) as part:
            content = part.read(info.file_size + 1)
        if not name.endswith(".bin") and (b"<!DOCTYPE" in content or b"\0" in content[:8]):
            raise Refused("This workbook declares XML entities or encodings that Excel never writes.", "Save it again.")
        return content

    def xml(self, name: str) -> Element:
        root: Element = fromstring(self.read(name) or b"<none/>")
        return root

    def targets(self, part: str) -> dict[str, str]:
        """The parts that a part refers to, by their relationship's name."""
        folder, name = posixpath.split(part)
        links = self.xml(f"{folder}/_rels/{name}.rels")
        paths = {link.attrib["Id"]: posixpath.join("/", folder, link.attrib["Target"]) for link in links}
        return {link: posixpath.normpath(path)[1:] for link, path in paths.items()}
