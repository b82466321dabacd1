"""A TIFF page's descriptive tags <-> EXIF, which is itself a TIFF directory."""

import io
import struct
from typing import BinaryIO

from PIL import ExifTags, Image
from tifffile import TiffPage

from nrq.imaging.orientation import ENTRY_BYTES
from nrq.imaging.picture import EXIF_PREFIX

# How the samples are laid out and coded; the next file has its own.
LAYOUT_TAGS = frozenset(
    {*range(254, 267), 273, 274, *range(277, 285), 288, 289, 292, 293, 296, 297, 317, 320, *range(322, 337)}
    | {*range(338, 342), 347, *range(512, 522), *range(529, 533), 32995, 32996, 32997, 32998}
)
DESCRIPTION, XMP, IPTC, ICC, PHOTOSHOP_LAYERS = 270, 700, 33723, 34675, 37724
NOT_EXIF = LAYOUT_TAGS | {XMP, ICC, PHOTOSHOP_LAYERS}


def exif_of(file: BinaryIO, page: TiffPage) -> bytes | None:
    """A page's tags that describe the picture, with its EXIF and GPS directories."""
    file.seek(0)
    head = file.read(4)
    tags = Image.Exif()
    tags.bigtiff, tags.endian = b"+" in head, "<" if head.startswith(b"II") else ">"
    tags.load_from_fp(file, page.offset)
    # tifffile's own description gives the layout, which the next file need not share.
    exif = _without(tags, NOT_EXIF | {IPTC} | ({DESCRIPTION} if page.is_shaped else set()))
    if iptc := page.tags.get(IPTC):  # Photoshop declares these bytes as numbers, of which Pillow would keep one
        file.seek(iptc.valueoffset)
        exif[IPTC] = file.read(iptc.valuebytecount)
    return exif.tobytes().removeprefix(EXIF_PREFIX) if exif else None


def append_exif(file: io.BytesIO, exif: bytes) -> None:
    """Adds tags to the first page of a little-endian TIFF, as tifffile cannot write EXIF's nested directories.

    The tags go at the end of the file, followed by a new first directory with the entries of both.
    """
    tags = Image.Exif()
    tags.load(exif)
    described = _without(tags, NOT_EXIF)
    start = _aligned_end(file)
    file.write(described.tobytes(start)[len(EXIF_PREFIX) + 8 :])
    file.seek(4)
    own, next_page = _directory(file, int.from_bytes(file.read(4), "little"))
    entries = _directory(file, start)[0] | own
    merged = _aligned_end(file)
    file.writelines([struct.pack("<H", len(entries)), *(entries[tag] for tag in sorted(entries)), next_page])
    file.seek(4)
    file.write(struct.pack("<I", merged))


def _without(tags: Image.Exif, skipped: frozenset[int]) -> Image.Exif:
    exif = Image.Exif()
    exif.endian = "<"
    for tag in tags.keys() - skipped:
        exif[tag] = dict(tags.get_ifd(tag)) if tag in (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo) else tags[tag]
    if ExifTags.IFD.Interop in exif.get(ExifTags.IFD.Exif, ()):
        exif[ExifTags.IFD.Exif][ExifTags.IFD.Interop] = tags.get_ifd(ExifTags.IFD.Interop)
    return exif


def _directory(file: BinaryIO, offset: int) -> tuple[dict[int, bytes], bytes]:
    """Raw entries by tag, and the link to the next page."""
    file.seek(offset)
    entries = [file.read(ENTRY_BYTES) for _ in range(int.from_bytes(file.read(2), "little"))]
    return {int.from_bytes(entry[:2], "little"): entry for entry in entries}, file.read(4)


def _aligned_end(file: BinaryIO) -> int:
    file.write(bytes(file.seek(0, io.SEEK_END) % 2))
    return file.tell()
