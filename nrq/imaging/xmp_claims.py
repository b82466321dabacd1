"""XMP that declares other parts of its file, such as a gain map or a video. It holds for that file alone."""

import re
from dataclasses import replace

from nrq.imaging import xmp_packets
from nrq.imaging.ledger import MOST_NAMED, name_of
from nrq.imaging.picture import Metadata

GAIN_MAP, VIDEO, CREDENTIALS = "the gain map", "the motion photo's video", "content credentials"
HDRGM = b"http://ns.adobe.com/hdr-gain-map/1.0/"
CONTAINER = b"http://ns.google.com/photos/1.0/container/"
CAMERA = b"http://ns.google.com/photos/1.0/camera/"
DYNAMIC_DEPTH = b"http://ns.google.com/photos/dd/1.0/device"
_SIGNS = (HDRGM, CONTAINER, DYNAMIC_DEPTH, b"MotionPhoto", b"MicroVideo", b"self#jumbf")
_NAMESPACES = (HDRGM, CONTAINER, CAMERA, DYNAMIC_DEPTH)
_ITEMS = {b"GainMap": GAIN_MAP, b"MotionPhoto": VIDEO, b"Depth": "the depth map"}


def taken(metadata: Metadata) -> tuple[Metadata, list[str]]:
    """The metadata without its claims, and the parts that they were about."""
    xmp, parts = _taken(metadata.xmp)
    extension, more = _taken(metadata.extended_xmp)
    return replace(metadata, xmp=xmp, extended_xmp=extension), list(dict.fromkeys(parts + more))[:MOST_NAMED]


def stale(parts: list[str]) -> list[str]:
    return [f"left out what XMP says of {', '.join(parts)}, which the file does not have"] if parts else []


def _taken(packet: bytes | None) -> tuple[bytes | None, list[str]]:
    if not packet or not any(sign in packet for sign in _SIGNS):
        return packet, []
    is_gain_map = b":GainMapMax" in packet and CONTAINER not in packet  # itself, so that this describes its samples
    moves = re.search(rb"""(MotionPhoto|MicroVideo)\s*+(=\s*+["']|>)1""", packet)
    claims, parts = [], []
    for each in xmp_packets.properties(packet):
        text = packet[each.start : each.end]
        if each.namespace == HDRGM and not is_gain_map:
            parts.append(GAIN_MAP)
        elif each.namespace == CONTAINER:
            items = re.findall(rb""":Semantic\s*+(?:=\s*+["']|>)(\w++)""", text)
            parts += (_ITEMS.get(item, f"the item {name_of(item)}") for item in items if item != b"Primary")
        elif each.namespace.startswith(DYNAMIC_DEPTH) and each.name in (b"Container", b"Cameras", b"Profiles"):
            parts.append(_ITEMS[b"Depth"])
        elif moves and each.namespace in (CAMERA, b"GCamera") and each.name.startswith((b"MotionPhoto", b"MicroVideo")):
            parts.append(VIDEO)
        elif each.name == b"provenance" and b"self#jumbf" in text:
            parts.append(CREDENTIALS)
        else:
            continue
        claims.append(each)
    return xmp_packets.tidied(xmp_packets.without(packet, claims), _NAMESPACES) if claims else packet, parts
