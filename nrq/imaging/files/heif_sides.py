"""Gain and depth maps in HEIF files.

A gain map is the second input of a "tmap" item, which holds ISO 21496-1's numbers; or it is Apple's auxiliary
picture, which its XMP explains; or both.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import replace

from nrq.errors import LimitError
from nrq.imaging import arrays, sides, xmp_claims
from nrq.imaging.files import boxes, heif_gain_numbers, heif_items, heif_metadata
from nrq.imaging.files.heif_contents import APPLE_GAIN, DEPTH, TONE_MAP, Contents, role_of
from nrq.imaging.files.heif_items import VERSION_0, Item, Property
from nrq.imaging.files.jpeg_gain_maps import APPLE
from nrq.imaging.orientation import turn
from nrq.imaging.picture import Frame, Metadata, Picture, SideKind, SidePicture

TONE_MAP_VERSION = b"\0"
DEEPEST = 12


def added(picture: Picture, contents: Contents, decode: Callable[[Item], Frame]) -> Picture:
    """With the first still's maps, upright. `decode` turns nothing. Other maps are left to the contents' notes."""
    base, found, notes = contents.stills[0], [], list(picture.notes)
    for kind, item, tone_map in _candidates(base):
        try:
            frame = decode(item)
        except (LimitError, MemoryError):
            raise
        except Exception:  # a map that the library refuses does not cost the picture
            continue
        is_turned = item.get(b"irot") or item.get(b"imir")
        frame = turn(frame, heif_metadata.orientation_of(item if is_turned else base))
        metadata = Metadata()
        if tone_map:
            segments = heif_gain_numbers.segments_of(tone_map.content.removeprefix(TONE_MAP_VERSION))
            metadata = replace(heif_metadata.metadata_of(tone_map, ()), segments=segments)
        own = contents.take_metadata(item)
        contents.take(tone_map or item, item)
        if kind is SideKind.DEPTH_MAP and any(item.get(b"auxC")[4:].partition(b"\0")[2]) and not own.xmp:
            notes.append("left out the distances that the depth map's levels stand for")
        found.append(SidePicture(kind, frame, replace(metadata, exif=own.exif, xmp=own.xmp)))
    metadata = picture.metadata
    if any(side.kind is SideKind.GAIN_MAP for side in found):  # a writer declares it anew
        metadata, claimed = xmp_claims.taken(metadata)
        notes += [f"left out what XMP says of {part}" for part in claimed if part != xmp_claims.GAIN_MAP]
    return replace(picture, metadata=metadata, sides=tuple(found), notes=tuple(notes))


def _candidates(base: Item) -> Iterator[tuple[SideKind, Item, Item | None]]:
    auxiliaries = {role_of(item): item for item in reversed(base.referred_by(b"auxl"))}
    tone_maps = (item for item in base.referred_by(b"dimg") if item.kind == TONE_MAP and item.inputs[:-1] == [base])
    if tone_map := next((item for item in tone_maps if item.content.startswith(TONE_MAP_VERSION)), None):
        yield SideKind.GAIN_MAP, tone_map.inputs[1], tone_map
    elif (apple := auxiliaries.get(APPLE_GAIN)) and _is_apples(heif_metadata.metadata_of(apple)):
        yield SideKind.GAIN_MAP, apple, None
    if depth := next((auxiliaries[role] for role in DEPTH if role in auxiliaries), None):
        yield SideKind.DEPTH_MAP, depth, None


def completed(file: bytes, picture: Picture, encode: Callable[[Frame], bytes], notes: list[str]) -> bytes:
    """A library's file of bare stills, with the picture's metadata and maps. `encode` makes such a file of a map."""
    contents = Contents(file, "HEIF")
    base, brands = contents.stills[0], bytes(boxes.first(contents.data, b"ftyp"))
    items, alternatives = (
        [*contents.items, *heif_metadata.describe(contents.stills, picture.frames, picture.metadata)],
        [],
    )
    for side in picture.sides:
        numbers = heif_gain_numbers.numbers_of(side.metadata) if side.kind is SideKind.GAIN_MAP else None
        role = _role(side, base)
        if not (role or numbers):
            notes.append(sides.left_out(side.kind) + ": its description fits only JPEG")
            continue
        coded = heif_items.items_of(encode(_fitting(side, notes)))
        item, item.hidden = coded[0], True
        items += [
            *coded,
            *heif_metadata.describe([item], [side.frame], Metadata(exif=side.metadata.exif, xmp=side.metadata.xmp)),
        ]
        if role:
            item.properties.insert(0, Property(b"auxC", VERSION_0 + role + b"\0", True))
            item.references[b"auxl"] = [base]
        if numbers:
            alternatives = [_tone_map(base, item, numbers, side.metadata), base]
            items.append(alternatives[0])
    if any((frame.page.icc or b"")[16:20] == b"GRAY" for frame in picture.frames):
        notes.append("left out the pages' ICC profiles for grey, as nrq writes them in colour")
    return heif_items.assemble(brands + TONE_MAP * bool(alternatives), items, alternatives)


def _is_apples(metadata: Metadata) -> bool:
    return any(mark in (metadata.xmp or b"") for mark in APPLE)


def _role(side: SidePicture, base: Item) -> bytes | None:
    if side.kind is SideKind.DEPTH_MAP:
        return DEPTH[base.kind != b"av01"]
    return APPLE_GAIN if _is_apples(side.metadata) else None


def _fitting(side: SidePicture, notes: list[str]) -> Frame:
    frame = side.frame
    depth = next((depth for depth in (8, 10) if depth >= frame.depth), DEEPEST)
    if frame.depth > depth or frame.has_alpha:
        notes.append(f"narrowed the {side.kind.value} to {depth} bits with no alpha")
    return Frame(arrays.rescale(frame.samples[..., : frame.colour.value], frame.depth, depth), frame.colour, depth)


def _tone_map(base: Item, gain_map: Item, numbers: bytes, metadata: Metadata) -> Item:
    """Its properties describe the picture with the gain applied."""
    width, height = base.size
    properties = [Property(b"ispe", struct.pack(">4xII", width, height)), *heif_metadata.properties_of(metadata)]
    if "cICP" in dict(metadata.png_colour):
        properties.append(heif_metadata.numbered_colour(metadata, heif_metadata.UNSPECIFIED))
    content = memoryview(TONE_MAP_VERSION + numbers)
    return Item(TONE_MAP, [content], properties, {b"dimg": [base, gain_map]})
