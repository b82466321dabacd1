"""The account of a TIFF page's tags. Those that describe the picture are held as EXIF, which is made of the same."""

import json
from contextlib import suppress

from nrq.imaging import ledger, resource_blocks
from nrq.imaging.picture import Metadata
from nrq.imaging.resource_blocks import Resource
from nrq.imaging.tags import resolution
from nrq.imaging.tags.directories import IFD8, LONG, LONG8, PHOTOSHOP_LAYERS, SIGNED_LONG, SIGNED_LONG8, Directory

DESCRIPTION, ORIENTATION, XMP, IPTC, PHOTOSHOP, ICC = 270, 274, 700, 33723, 34377, 34675
# How the samples are laid out and coded; the next file has its own.
PACKAGING = frozenset(
    {*range(254, 260), 262, 266, 273, 277, 278, 279, 284, 288, 289, 292, 293, 317, 320, *range(322, 329), 330}
    | {338, 339, 347, *range(512, 522), *range(529, 533), 32995, 32996, 32997, 32998, 50674, 65563}
)
HELD_APART = frozenset({ORIENTATION, XMP, IPTC, PHOTOSHOP, ICC})
BITS_PER_SAMPLE, SAMPLE_RANGES = 258, (280, 281, 340, 341)
# Their values hold offsets into the file: Olympus's, Zeiss's and Hamamatsu's microscopes, and Sony's private data.
IMMOVABLE = frozenset({33471, 33560, 34412, 50740, 65324, 65426, 65432})
SEGMENT_OFFSETS = frozenset({273, 324, 513})
NARROWER = {LONG8: (LONG, range(2**32)), SIGNED_LONG8: (SIGNED_LONG, range(-(2**31), 2**31))}


def descriptive(tags: Directory, notes: list[str], samples_changed: bool) -> Directory:
    """The tags that are neither packaging nor held apart. Those that cannot go into another file are noted."""
    if PHOTOSHOP_LAYERS in tags.unread:
        notes.append("left out Photoshop's layers, and kept the merged picture")
    lost = [tag for tag in tags.unread if tag not in PACKAGING and tag != PHOTOSHOP_LAYERS]
    lost += (tag for tag, entry in tags.repeated if not _is_layout(tag, entry.data) and entry != tags.entries.get(tag))
    kept = tags.without(PACKAGING | HELD_APART | IMMOVABLE)
    lost += sorted(IMMOVABLE & {*tags.entries, *tags.children})
    if _is_layout(DESCRIPTION, kept.data(DESCRIPTION)):
        del kept.entries[DESCRIPTION]
    elif _shaped(kept.data(DESCRIPTION)):
        del kept.entries[DESCRIPTION]
        notes.append("left out tifffile's description of the array")
    if samples_changed:
        whole_range = {0, (1 << int(tags.number(BITS_PER_SAMPLE, 1) % 64)) - 1}
        lost += (tag for tag in SAMPLE_RANGES if not whole_range.issuperset(tags.numbers(tag)))
        kept = kept.without(SAMPLE_RANGES)
    kept = movable(kept, lost)
    notes += unaccounted(lost)
    return kept


def unaccounted(tags: list[int]) -> list[str]:
    return ledger.unaccounted(map(str, tags), (), "TIFF tags")


def movable(tags: Directory, lost: list[int]) -> Directory:
    """Those that a TIFF of 32-bit offsets can hold anywhere. The others are added to `lost`."""
    kept = Directory(tags.order)
    lost += (*tags.unread, *(tag for tag, entry in tags.repeated if entry != tags.entries.get(tag)))
    for tag, entry in tags.entries.items():
        if entry.kind in NARROWER and all(number in NARROWER[entry.kind][1] for number in tags.numbers(tag)):
            kept.set_numbers(tag, NARROWER[entry.kind][0], tags.numbers(tag))
        elif entry.kind == IFD8:
            lost.append(tag)
        else:
            kept.entries[tag] = entry
    for tag, child in tags.children.items():
        if SEGMENT_OFFSETS.isdisjoint(child.entries):
            kept.children[tag] = movable(child, lost)
        else:
            lost.append(tag)
    return kept


def _shaped(description: bytes) -> dict[str, object]:
    """tifffile's own description gives the layout of an array, which the next file need not share."""
    if description.startswith(b"{") and b'"shape":' in description:
        with suppress(ValueError, RecursionError):
            return dict(json.loads(description.rstrip(b"\0")))
    return {"shape": []} if description.startswith(b"shape=") else {}


def _is_layout(tag: int, data: bytes) -> bool:
    return tag in PACKAGING or (tag == DESCRIPTION and _shaped(data).keys() == {"shape"})


def held_apart(tags: Directory, notes: list[str]) -> Metadata:
    """What has a place of its own in other formats."""
    xmp = tags.data(XMP).rstrip(b"\0")
    blocks = blocks_of(tags.data(PHOTOSHOP), tags.data(IPTC), notes)
    return resolution.applied(Metadata(icc=tags.data(ICC) or None, xmp=xmp or None, photoshop=blocks or None), tags)


def blocks_of(blocks: bytes, iptc: bytes, notes: list[str]) -> bytes:
    """Photoshop's records with IPTC's among them. Where those are in both tags, readers go by their own."""
    padding = b"\0"
    copy = iptc_of(blocks)
    if not iptc.strip(padding) or iptc.rstrip(padding) == copy.rstrip(padding):
        return blocks
    if copy:
        notes.append("left out a second, different copy of IPTC's records")
    resources, rest = resource_blocks.split(blocks)
    others = (resource for resource in resources if resource.number != resource_blocks.IPTC)
    return resource_blocks.join([*others, Resource(resource_blocks.IPTC, iptc)]) + rest


def iptc_of(blocks: bytes) -> bytes:
    resources, _ = resource_blocks.split(blocks)
    return next((resource.content for resource in resources if resource.number == resource_blocks.IPTC), b"")
