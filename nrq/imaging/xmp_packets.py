"""Takes whole properties out of an XMP packet and puts others in. All else stays byte for byte."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nrq.imaging.geometry.xmp_tree import ATTRIBUTE, MAX_PIECES, TAG

DESCRIPTION, RDF_END = b"rdf:Description", b"</rdf:RDF>"
EMPTY = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b"</rdf:RDF></x:xmpmeta>"
)
_EMPTY_DESCRIPTION = rb"""<rdf:Description\s++rdf:about=["']{2}\s*+(/>|>\s*+</rdf:Description>)"""


class Property(NamedTuple):
    namespace: bytes  # its prefix, if that is not declared
    name: bytes
    start: int
    end: int


def properties(packet: bytes) -> Iterator[Property]:
    """The outermost ones, as attributes or elements. A packet that is out of all proportion has none."""
    if packet.count(b"<") + packet.count(b"=") > MAX_PIECES:
        return
    namespaces: dict[bytes, bytes] = {}

    def named(name: bytes, start: int, end: int) -> Property:
        prefix, _, local = name.rpartition(b":")
        return Property(namespaces.get(prefix, prefix), local, start, end)

    depth, start = 0, 0  # within a property
    for tag in TAG.finditer(packet):
        closes, is_empty = bool(tag[1]), tag[3].endswith(b"/")
        if not depth:
            attributes = list(ATTRIBUTE.finditer(packet, *tag.span(3)))
            namespaces |= {each[1][6:]: each[2][1:-1] for each in attributes if each[1].startswith(b"xmlns:")}
            if closes or b":" not in tag[2] or tag[2].startswith((b"x:", b"rdf:")):
                values = (each for each in attributes if not each[1].startswith((b"xml", b"x:", b"rdf:", b"about")))
                yield from (named(each[1], *each.span()) for each in values)
                continue
            start = tag.start()
        depth += -1 if closes else 0 if is_empty else 1
        if not depth:
            yield named(tag[2], start, tag.end())


def without(packet: bytes, unwanted: Iterable[Property]) -> bytes:
    pieces, position = [], 0
    for each in sorted(unwanted, key=lambda each: each.start):
        pieces.append(packet[position : each.start])
        position = each.end
    return b"".join([*pieces, packet[position:]])


def tidied(packet: bytes, namespaces: tuple[bytes, ...]) -> bytes | None:
    """Less empty descriptions, and those of the namespaces that nothing uses. None if no property is left."""
    if next(properties(packet), None) is None:
        return None
    used = set(re.findall(rb"[<\s]([\w.-]++):", packet))

    def unless_unused(attribute: re.Match[bytes]) -> bytes:
        is_one = attribute[1].startswith(b"xmlns:") and attribute[2].startswith(namespaces, 1)
        return b"" if is_one and attribute[1][6:] not in used else attribute[0]

    return re.sub(_EMPTY_DESCRIPTION, b"", ATTRIBUTE.sub(unless_unused, packet))


def with_descriptions(packet: bytes | None, descriptions: bytes) -> bytes | None:
    """None if the packet is not well formed."""
    before, end, after = (packet or EMPTY).rpartition(RDF_END)
    return before + descriptions + end + after if end else None


def descriptions_of(packet: bytes) -> bytes | None:
    """Fit for another packet: each declares the namespaces that it inherited. None if there are none."""
    start, end = packet.find(b"<" + DESCRIPTION), packet.rfind(RDF_END)
    if not 0 <= start < end:
        return None
    declarations = (each for each in ATTRIBUTE.finditer(packet, 0, start) if each[1].startswith(b"xmlns:"))
    inherited = {each[1]: each[0] for each in declarations if each[1] not in (b"xmlns:x", b"xmlns:rdf")}
    if not inherited:
        return packet[start:end]
    if sum(map(len, inherited.values())) * packet.count(b"<" + DESCRIPTION) > MAX_PIECES:
        return None
    pieces = []
    for tag in TAG.finditer(packet, start, end):
        if tag[2] == DESCRIPTION and not tag[1]:
            own = {each[1] for each in ATTRIBUTE.finditer(tag[3])}
            pieces += [packet[start : tag.end(2)], *(text for name, text in inherited.items() if name not in own)]
            start = tag.end(2)
    return b"".join([*pieces, packet[start:end]])
