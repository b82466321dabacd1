"""XMP's orientation, sizes, thumbnails and regions: MWG's (which Apple uses too), Microsoft's and IPTC's."""

import base64
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from nrq.imaging.geometry import properties
from nrq.imaging.geometry.change import Change
from nrq.imaging.geometry.xmp_tree import Node, parse, rewritten

ORIENTATION = rb"""((?:tiff|exif):Orientation(?:\s*=\s*["']|>\s*))([2-8])"""
EXIF_NAMESPACES = ("http://ns.adobe.com/tiff/1.0/", "http://ns.adobe.com/exif/1.0/", "tiff", "exif")
OF_INTEREST = rb"Region|Dimension|Width|Resolution|Subject[AL]|Thumbnails|Orientation|:Data\b"
EMBEDDED_PICTURES = ("http://ns.google.com/photos/1.0/depthmap/", "http://ns.google.com/photos/1.0/image/")


def orientation_of(packet: bytes) -> int | None:
    match = re.search(rb"""tiff:Orientation(?:\s*=\s*["']|>\s*)([1-8])""", packet)
    return int(match[1]) if match else None


def changed(packet: bytes, change: Change) -> bytes:
    packet = re.sub(ORIENTATION, rb"\g<1>1", packet)
    if not change.moves or not re.search(OF_INTEREST, packet):
        return packet
    if (root := parse(packet)) is None:
        change.leave("XMP's sizes and regions")
        return packet
    _change_tags(root, change)
    for node in root.children:
        if node.name == "Thumbnails":
            for thumbnail in node.children:
                _change_thumbnail(thumbnail, change)
        elif node.name == "Data" and node.namespace in EMBEDDED_PICTURES:
            change.leave("the pictures inside XMP")
        elif node.name in ("Regions", "RegionInfo", "ImageRegion"):
            with _or_told(change):
                _change_regions(node, change)
    return rewritten(packet, root)


def _change_tags(root: Node, change: Change) -> None:
    nodes = [node for node in root.children if node.namespace in EXIF_NAMESPACES]
    values = {node.name: ",".join(leaf.text for leaf in node.children or [node]) for node in nodes}
    new = properties.changes(values, change)
    for node in nodes:
        if node.name in new:
            texts = new[node.name].split(", ") if node.children else [new[node.name]]
            for leaf, text in zip(node.children or [node], texts, strict=False):
                leaf.text = text


def _change_thumbnail(thumbnail: Node, change: Change) -> None:
    with suppress(KeyError, ValueError):
        image = thumbnail["image"]
        jpeg = change.thumbnail(base64.b64decode(re.sub(r"&#\w+;", "", image.text)))
        image.text = base64.b64encode(jpeg or b"").decode()
        _swap(thumbnail, "width", "height", change)


@contextmanager
def _or_told(change: Change) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError):
        change.leave("XMP's regions")


def _change_regions(regions: Node, change: Change) -> None:
    if change.cropped:
        change.leave("XMP's regions")
        return
    size: tuple[float, ...] | None = change.stored
    if "AppliedToDimensions" in regions:
        with suppress(ValueError, KeyError):
            size = _numbers(regions["AppliedToDimensions"], "w", "h")
        if size and change.is_upright(*size):
            return
        _swap(regions["AppliedToDimensions"], "w", "h", change)
    for node in _descendants(regions):
        with _or_told(change):
            _change_field(node, size, change)


def _change_field(node: Node, size: tuple[float, ...] | None, change: Change) -> None:
    if node.name == "Area":  # by its centre
        _move(node, ("x", "y"), _scale(node, "unit", size), change)
        _swap(node, "w", "h", change)
    elif node.name == "Rectangle":
        box = change.rectangle([float(part) for part in node.text.split(",", 4)])
        node.text = ", ".join(map(_decimal, box))
    elif node.name == "RegionBoundary":
        _change_boundary(node, change)
    elif node.name == "AngleInfoRoll":  # Apple's, in degrees clockwise
        roll = math.radians(float(node.text))
        across, down = change.point(math.sin(roll), -math.cos(roll), 0, 0)
        node.text = _decimal(round(math.degrees(math.atan2(across, -down)), 6) % 360)
    elif node.name == "AngleInfoYaw" and change.mirrors:
        node.text = _decimal(-float(node.text) % 360)


def _change_boundary(boundary: Node, change: Change) -> None:
    scale = _scale(boundary, "rbUnit", change.stored)
    if "rbW" in boundary:
        names = ("rbX", "rbY", "rbW", "rbH")
        for name, value in zip(names, change.rectangle(_numbers(boundary, *names), *scale), strict=True):
            boundary[name].text = _decimal(value)
        return
    for point in boundary["rbVertices"].children if "rbVertices" in boundary else [boundary]:
        _move(point, ("rbX", "rbY"), scale, change)
    if "rbRx" in boundary and change.swaps and scale == (1, 1):  # a share of the width
        width, height = _known(change.stored)
        boundary["rbRx"].text = _decimal(float(boundary["rbRx"].text) * width / height)


def _scale(node: Node, unit: str, size: tuple[float, ...] | None) -> tuple[float, ...]:
    return _known(size) if unit in node and node[unit].text.strip().lower() == "pixel" else (1, 1)


def _known(size: tuple[float, ...] | None) -> tuple[float, ...]:
    if size is None:
        raise ValueError("the picture's size is not known")
    return size


def _move(node: Node, names: tuple[str, str], scale: tuple[float, ...], change: Change) -> None:
    node[names[0]].text, node[names[1]].text = map(_decimal, change.point(*_numbers(node, *names), *scale))


def _swap(node: Node, across: str, down: str, change: Change) -> None:
    if across in node and down in node:
        node[across].text, node[down].text = change.extent(node[across].text, node[down].text)


def _descendants(node: Node) -> Iterator[Node]:
    for child in node.children:
        yield child
        yield from _descendants(child)


def _numbers(node: Node, *names: str) -> tuple[float, ...]:
    return tuple(float(node[name].text) for name in names)


def _decimal(value: float) -> str:
    return f"{value:z.9f}".rstrip("0").rstrip(".")
