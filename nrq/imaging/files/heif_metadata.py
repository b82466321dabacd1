"""The properties of a HEIF picture, and the items that describe it <-> Metadata."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace

from nrq.imaging import pixel_shape
from nrq.imaging.files.heif_items import Item, Property
from nrq.imaging.picture import EXIF_PREFIX, Frame, Metadata, Page

UNSPECIFIED = 2
SRGB_PRIMARIES = (1, UNSPECIFIED)
SRGB_TRANSFERS = (1, UNSPECIFIED, 6, 13)  # viewers show BT.709's and BT.601's curves as sRGB's
ICC_KINDS, NUMBERED = (b"prof", b"rICC"), b"nclx"
XMP_TYPE = b"application/rdf+xml"
TIFF_HEADERS = (b"II*\0", b"MM\0*")
STEPS_PER_NIT = 10_000  # in PNG's cLLI
DISPLAY_BYTES = 24
FULL_RANGE = 0x80
# EXIF's orientation, by "imir" and then by the quarter turns of "irot".
ORIENTATIONS = {b"": (1, 8, 3, 6), b"\0": (4, 5, 2, 7), b"\1": (2, 7, 4, 5)}


def orientation_of(item: Item) -> int:
    """Only this counts in HEIF. EXIF's and XMP's are copies."""
    mirror = bytes(axis & 1 for axis in item.get(b"imir")[:1])
    return ORIENTATIONS[mirror][int.from_bytes(item.get(b"irot")) & 3]


def exif_in(item: Item) -> bytes | None:
    if item.kind != b"Exif":
        return None
    content = item.content
    places = (content[4 + int.from_bytes(content[:4]) :], content[4:], content)  # not all writers get the offset right
    return next((exif for each in places if (exif := each.removeprefix(EXIF_PREFIX)).startswith(TIFF_HEADERS)), None)


def xmp_in(item: Item) -> bytes | None:
    """Not if it is compressed."""
    is_xmp = item.kind == b"mime" and item.content_type == XMP_TYPE and not item.content_encoding
    return item.content if is_xmp else None


def metadata_of(picture: Item, descriptions: Iterable[Item] | None = None) -> Metadata:
    """Before any turn. A grid that states no colour has that of its tiles."""
    descriptions = picture.referred_by(b"cdsc") if descriptions is None else list(descriptions)
    tiles = picture.inputs[:1] if picture.kind != b"tmap" and not picture.get(b"colr") else []
    colours = [each.content for item in (picture, *tiles) for each in item.properties if each.name == b"colr"]
    metadata = Metadata(
        icc=next((colour[4:] for colour in colours if colour.startswith(ICC_KINDS)), None) or None,
        exif=next(filter(None, map(exif_in, descriptions)), None),
        xmp=next(filter(None, map(xmp_in, descriptions)), None),
        png_colour=tuple(_colour_chunks(picture, colours)),
    )
    if len(spacing := picture.get(b"pasp")) == 8:
        width, height = struct.unpack(">II", spacing)
        return pixel_shape.with_densities(metadata, height, width)
    return metadata


def as_page(frame: Frame, icc: bytes | None, metadata: Metadata) -> Frame:
    """With its own profile, where that is not the picture's."""
    return frame if (icc or None) == metadata.icc else replace(frame, page=Page(icc or b""))


def _colour_chunks(picture: Item, colours: list[bytes]) -> Iterator[tuple[str, bytes]]:
    if space := next((colour for colour in colours if colour.startswith(NUMBERED)), None):
        primaries, transfer = struct.unpack_from(">HH", space, 4)
        if primaries not in SRGB_PRIMARIES or transfer not in SRGB_TRANSFERS:
            yield "cICP", bytes([primaries, transfer, 0, 1])  # for full-range RGB samples
    if len(display := picture.get(b"mdcv")) == DISPLAY_BYTES:
        yield "mDCV", display[8:12] + display[:8] + display[12:]  # PNG starts with red, and HEIF with green
    if len(levels := picture.get(b"clli")) == 4 and any(levels):
        yield "cLLI", struct.pack(">II", *(nits * STEPS_PER_NIT for nits in struct.unpack(">HH", levels)))


def colour_space(metadata: Metadata) -> tuple[int, int]:
    """Primaries and transfer curve, by the numbers of ITU-T H.273."""
    primaries, transfer, *_ = dict(metadata.png_colour).get("cICP", (1, 13))
    return primaries, transfer


def numbered_colour(metadata: Metadata, matrix: int) -> Property:
    return Property(b"colr", NUMBERED + struct.pack(">HHHB", *colour_space(metadata), matrix, FULL_RANGE))


def properties_of(metadata: Metadata) -> Iterator[Property]:
    """All but the colour space, which goes with the matrix that the encoder chose."""
    chunks = dict(metadata.png_colour)
    if metadata.icc:
        yield Property(b"colr", ICC_KINDS[0] + metadata.icc)
    if len(display := chunks.get("mDCV", b"")) == DISPLAY_BYTES:
        yield Property(b"mdcv", display[4:12] + display[:4] + display[12:])
    if len(levels := chunks.get("cLLI", b"")) == 8:
        nits = (min(round(steps / STEPS_PER_NIT), 0xFFFF) for steps in struct.unpack(">II", levels))
        yield Property(b"clli", struct.pack(">HH", *nits))
    if densities := pixel_shape.densities(metadata):
        yield Property(b"pasp", struct.pack(">II", *densities[::-1]))


def describe(pictures: list[Item], frames: Iterable[Frame], metadata: Metadata) -> list[Item]:
    """Gives the pictures the metadata's properties, and returns the items that hold the rest, byte for byte."""
    for picture, frame in zip(pictures, frames, strict=True):
        own = metadata if frame.page.icc is None else replace(metadata, icc=frame.page.icc)
        if (own.icc or b"")[16:20] == b"GRAY":  # it is written in colour
            own = replace(own, icc=None)
        picture.properties[:0] = properties_of(own)  # descriptions must come before a crop
    exif = Item(b"Exif", [memoryview(bytes(4) + metadata.exif)]) if metadata.exif else None
    xmp = Item(b"mime", [memoryview(metadata.xmp)], content_type=XMP_TYPE) if metadata.xmp else None
    descriptions = [item for item in (exif, xmp) if item]
    for item in descriptions:
        item.references[b"cdsc"] = pictures[:1]
    return descriptions
