"""OME-XML: microscopes' account of which page is which plane of which image, in the first page's description."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.dom import minidom
from xml.dom.minidom import Element
from xml.parsers.expat import ExpatError

from nrq.imaging.picture import Frame

AXES = "ZCT"


class Run(NamedTuple):
    """Pages that hold planes of one image, one after another."""

    pixels: Element
    page: int
    pages: int
    plane: int


def fitted(xml: bytes, frames: Sequence[Frame], chosen: int, cropped: bool, notes: list[str]) -> bytes | None:
    """For a file of these frames. If that is one page of several, it is the one numbered `chosen`."""
    try:
        if b"<!DOCTYPE" in xml:
            raise ValueError("entities can be of any size")
        root = minidom.parseString(xml).documentElement
        assert root is not None
        runs, before = list(_runs(root)), root.toxml()
        if len(frames) == 1 and (chosen or sum(run.pages for run in runs) > 1):
            run = next(run for run in runs if run.page <= chosen < run.page + run.pages)
            _keep_plane(root, run.pixels, run.plane + chosen - run.page)
            runs = [Run(run.pixels, 0, 1, 0)]
        for run in runs:
            if run.page < len(frames):
                height, width = frames[run.page].samples.shape[:2]
                run.pixels.setAttribute("SizeX", str(width))
                run.pixels.setAttribute("SizeY", str(height))
        if root.toxml() == before:
            return xml
        if regions := _all(root, "ROI") + _all(root, "ROIRef") if cropped else []:
            _remove(regions)
            notes.append("left out OME's regions, which were drawn on the whole picture")
        return b'<?xml version="1.0" encoding="UTF-8"?>' + root.toxml().encode("ascii", "xmlcharrefreplace")
    except (ExpatError, ValueError, ZeroDivisionError, StopIteration, RecursionError):
        if not (chosen or cropped):
            return xml
        notes.append("left out the OME description, which does not fit the pages")
        return None


def _runs(root: Element) -> Iterator[Run]:
    for pixels in _all(root, "Pixels"):
        sizes = _sizes(pixels)
        for data in _all(pixels, "TiffData"):
            if any(_text(uuid) != root.getAttribute("UUID") for uuid in _all(data, "UUID")):
                continue  # planes in another file
            plane = 0
            for axis in reversed(sizes):
                plane = plane * sizes[axis] + int(data.getAttribute("First" + axis) or 0)
            count = data.getAttribute("PlaneCount") or data.getAttribute("NumPlanes")
            default = 1 if data.hasAttribute("IFD") else math.prod(sizes.values())
            yield Run(pixels, int(data.getAttribute("IFD") or 0), int(count or default), plane)


def _sizes(pixels: Element) -> dict[str, int]:
    """In planes, from the axis that changes fastest."""
    order = pixels.getAttribute("DimensionOrder")[2:]
    if sorted(order) != sorted(AXES):
        raise ValueError("the order of its axes is unknown")
    sizes = {axis: int(pixels.getAttribute("Size" + axis)) for axis in order}
    return sizes | {"C": sizes["C"] // _samples(pixels)}


def _samples(pixels: Element) -> int:
    return next((int(channel.getAttribute("SamplesPerPixel") or 1) for channel in _all(pixels, "Channel")), 1)


def _keep_plane(root: Element, pixels: Element, plane: int) -> None:
    place = {}
    for axis, size in _sizes(pixels).items():
        plane, place[axis] = divmod(plane, size)
        pixels.setAttribute("Size" + axis, str(_samples(pixels) if axis == "C" else 1))
    _remove([image for image in _all(root, "Image") if image is not pixels.parentNode] + _all(root, "Plate"))
    _remove([channel for index, channel in enumerate(_all(pixels, "Channel")) if index != place["C"]])
    for element in _all(pixels, "Plane"):
        if any(int(element.getAttribute("The" + axis) or 0) != place[axis] for axis in AXES):
            _remove([element])
        for axis in AXES:
            element.setAttribute("The" + axis, "0")
    data, *others = _all(pixels, "TiffData")
    _remove(others + _all(data, "UUID"))
    for name in list(data.attributes.keys()):
        data.removeAttribute(name)
    data.setAttribute("IFD", "0")
    data.setAttribute("PlaneCount", "1")


def _all(parent: Element, name: str) -> list[Element]:
    return list(parent.getElementsByTagNameNS("*", name))


def _text(element: Element) -> str:
    return "".join(node.nodeValue or "" for node in element.childNodes).strip()


def _remove(elements: list[Element]) -> None:
    for element in elements:
        if element.parentNode:
            element.parentNode.removeChild(element)
