"""XMP in two packets, of which the first names the second by its digest (XMP specification, part 3, 1.1.3.1)."""

import hashlib
import re
from dataclasses import replace

from nrq.imaging import xmp_packets
from nrq.imaging.picture import Metadata

POINTER = b"HasExtendedXMP"
_DESCRIPTION = b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:%s="%s"/>'
_GUID = rb"""(:HasExtendedXMP\s*+(?:=\s*+["']|>\s*+))(\w{32})"""


def guid_in(packet: bytes) -> bytes | None:
    return match[2] if (match := re.search(_GUID, packet)) else None


def joined(metadata: Metadata, notes: list[str]) -> Metadata:
    """For a format that has room for one packet of any size."""
    packet = metadata.xmp and _without_pointer(metadata.xmp)
    if metadata.extended_xmp:
        descriptions = xmp_packets.descriptions_of(metadata.extended_xmp)
        if not (whole := descriptions and xmp_packets.with_descriptions(packet, descriptions)):
            notes.append("left out extended XMP, which is not well formed")
        packet = whole or packet
    return replace(metadata, xmp=packet, extended_xmp=None)


def fitted(metadata: Metadata, room: int, notes: list[str]) -> Metadata:
    """With a first packet of at most `room` bytes, which names the second if there is one."""
    packet, extension = metadata.xmp or b"", metadata.extended_xmp
    if extension and guid_in(packet) and len(packet) <= room:
        return replace(metadata, xmp=re.sub(_GUID, rb"\g<1>" + _digest(extension), packet))
    packet = joined(metadata, notes).xmp or b""
    if len(packet) > room:
        body, trailer, rest = packet.rpartition(b"<?xpacket end")
        packet = body.rstrip() + trailer + rest  # less its padding
    first, extension = (packet, None) if len(packet) <= room else _split(packet, room)
    if packet and not first:
        notes.append("left out XMP, which is too large for JPEG and cannot be split")
    return replace(metadata, xmp=first or None, extended_xmp=extension)


def _split(packet: bytes, room: int) -> tuple[bytes, bytes | None]:
    """The largest properties move, so that a reader of the first packet alone misses the fewest."""
    staying = sorted(xmp_packets.properties(packet), key=lambda each: each.end - each.start)
    moving, excess = [], len(packet) + len(_DESCRIPTION % (POINTER, _digest(b""))) - room
    while staying and excess > 0:
        moving.append(staying.pop())
        excess -= moving[-1].end - moving[-1].start
    extension = re.sub(rb"<\?xpacket[^<>]*+>", b"", xmp_packets.without(packet, staying)).strip()
    rest = xmp_packets.without(packet, moving)
    first = xmp_packets.with_descriptions(rest, _DESCRIPTION % (POINTER, _digest(extension)))
    return (first, extension) if first and excess <= 0 else (b"", None)


def _without_pointer(packet: bytes) -> bytes:
    if POINTER not in packet:
        return packet
    return xmp_packets.without(packet, (each for each in xmp_packets.properties(packet) if each.name == POINTER))


def _digest(extension: bytes) -> bytes:
    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()
