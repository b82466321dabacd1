"""Picture -> TIFF. tifffile writes the samples; we add the tags, as it cannot nest directories.

The file takes EXIF's byte order, and a maker's note its old offset, so that no private value need be understood.
"""

import io
import struct
from collections.abc import Sequence
from typing import Any, BinaryIO

from numpy.typing import NDArray
from tifffile import FileHandle, TiffWriter

from nrq.imaging import arrays, pixel_shape, spool
from nrq.imaging.files import tiff_layout, tiff_tags
from nrq.imaging.files.tiff_tags import DESCRIPTION, ICC, IPTC, ORIENTATION, PHOTOSHOP, XMP
from nrq.imaging.picture import Colour, Frame, Metadata, Picture
from nrq.imaging.tags import directories, maker_notes, resolution, stacks
from nrq.imaging.tags.directories import ASCII, BYTE, ENTRY_BYTES, HEADER_BYTES, UNDEFINED, Directory, Entry, Source
from nrq.imaging.tags.exif import maker_note

PHOTOMETRICS = {Colour.GREY: "minisblack", Colour.RGB: "rgb", Colour.CMYK: "separated"}
PROFILE_SPACES = {Colour.GREY: b"GRAY", Colour.RGB: b"RGB ", Colour.CMYK: b"CMYK"}
CLASSIC_BYTES = 2**32 - 2**28  # past this, offsets may not fit 32 bits
WINDOWS_COMMENT = 40092
RAW_TAGS = tiff_layout.RAW_TAGS | {tiff_layout.CFA_PATTERN}  # which would make the file pass for a camera's


def write(picture: Picture, notes: list[str]) -> bytes:
    file = io.BytesIO()
    write_into(file, picture, notes)
    return file.getvalue()


def write_into(file: BinaryIO, picture: Picture, notes: list[str]) -> None:
    metadata, frames = picture.metadata, picture.frames
    big = sum(frame.samples.nbytes for frame in frames) > CLASSIC_BYTES
    exifs = [frames[0].page.exif or metadata.exif, *(frame.page.exif for frame in frames[1:])]
    order = ">" if next(filter(None, exifs), b"").startswith(b"MM") else "<"
    pages = [_tags(exif, order, frame, notes) for exif, frame in zip(exifs, frames, strict=True)]
    _add_comment(pages[0], metadata.comment, notes)
    stacks.fit(pages[0], frames, notes)
    _share_resolution(pages, metadata)
    with TiffWriter(
        FileHandle(file, "wb", name="picture"), byteorder="<" if order == "<" else ">", bigtiff=big
    ) as tiff:
        if not big and exifs[0] and maker_note(pages[0]):
            tiff.filehandle.write(_without_thumbnail(exifs[0])[HEADER_BYTES:])
        for number, frame in enumerate(spool.in_turn(frames)):
            records = {XMP: (BYTE, metadata.xmp)} | ({} if number else _records(metadata.photoshop))
            _write_page(tiff, frame, metadata, records)
    if big and any(pages):
        notes.append("left out EXIF, the comment and the pages' tags, which nrq cannot write into BigTIFF")
    elif any(pages):
        _add_tags(file, pages)
    notes[:] = dict.fromkeys(notes)


def _tags(exif: bytes | None, order: str, frame: Frame, notes: list[str]) -> Directory:
    if not exif:
        return Directory(order)
    try:
        source = Source(exif)
        tags = source.directory(source.first)
        if source.order != order:
            raise ValueError("the pages differ in byte order")
    except ValueError:
        notes.append("left out EXIF, which is damaged")
        return Directory(order)
    if tags.following:
        notes.append("left out EXIF's thumbnail")
    lost = sorted(RAW_TAGS & tags.entries.keys())
    # libtiff refuses a page whose ranges are not one for each channel.
    lost += (tag for tag in tiff_tags.SAMPLE_RANGES if len(tags.numbers(tag)) not in (0, frame.samples.shape[2]))
    kept = tiff_tags.movable(tags, lost).without({*tiff_tags.PACKAGING, ORIENTATION, *lost})
    notes += tiff_tags.unaccounted(lost)
    return kept


def _without_thumbnail(exif: bytes) -> bytes:
    source = Source(exif)
    try:
        following = source.directory(source.first).following
        start, size = map(source.directory(following).number, tiff_layout.JPEG_STREAM) if following else (0, 0)
        return exif[:start] + bytes(len(exif[start : start + size])) + exif[start + size :] if size > 0 else exif
    except (ValueError, TypeError):
        return exif


def _add_comment(tags: Directory, comment: str, notes: list[str]) -> None:
    """As the description, where ImageMagick has it; or else where Windows does."""
    description, text = tags.data(DESCRIPTION).strip(b"\0 "), comment.encode(errors="replace")
    if not text or text == description:
        return
    if not description:
        tags.entries[DESCRIPTION] = Entry(ASCII, text + b"\0")
    elif not tags.data(WINDOWS_COMMENT).strip(b"\0"):
        tags.entries[WINDOWS_COMMENT] = Entry(BYTE, (comment + "\0").encode("utf-16-le", "replace"))
    else:
        notes.append("left out the comment, as EXIF has taken its places")


def _share_resolution(pages: list[Directory], metadata: Metadata) -> None:
    """EXIF's numbers and unit go on every page that has none, unless the picture has another resolution."""
    if not resolution.agrees(metadata, pages[0]):
        pages[0] = pages[0].without(resolution.TAGS)
    shared = {tag: entry for tag, entry in pages[0].entries.items() if tag in resolution.TAGS}
    for tags in pages:
        if resolution.ACROSS not in tags.entries:
            tags.entries |= shared
        if resolution.ACROSS in tags.entries and resolution.UNIT not in tags.entries:
            tags.set_numbers(resolution.UNIT, directories.SHORT, [resolution.INCH])


def _records(blocks: bytes | None) -> dict[int, tuple[int, bytes | None]]:
    """As Photoshop writes them: IPTC in its own tag, and again among the other records if there are any."""
    if not blocks:
        return {}
    iptc = tiff_tags.iptc_of(blocks)
    is_all = iptc and tiff_tags.blocks_of(b"", iptc, []) == blocks
    return {IPTC: (UNDEFINED, iptc), PHOTOSHOP: (BYTE, None if is_all else blocks)}


def _write_page(
    tiff: TiffWriter, frame: Frame, metadata: Metadata, records: dict[int, tuple[int, bytes | None]]
) -> None:
    if frame.depth == 1 and frame.samples.shape[2] == 1 and not frame.signed:
        samples = frame.samples[..., 0].astype(bool)
    elif frame.signed:
        samples = arrays.to_array(frame)
    else:
        samples = arrays.to_array(arrays.frame_of(_whole_bytes(frame), frame.colour))
    icc = metadata.icc if frame.page.icc is None else frame.page.icc
    if icc and icc[16:20] not in set(PROFILE_SPACES.values()) - {PROFILE_SPACES[frame.colour]}:
        records = records | {ICC: (UNDEFINED, icc)}
    tiff.write(
        samples,
        photometric=PHOTOMETRICS[frame.colour],
        planarconfig="contig" if samples.ndim == 3 else None,
        extrasamples=["unassalpha" if frame.has_alpha else "unspecified"] if frame.has_extra_channel else None,
        compression="zlib",
        compressionargs={"level": 1},
        predictor=samples.dtype != bool,
        resolution=metadata.dpi or pixel_shape.densities(metadata),
        resolutionunit="inch" if metadata.dpi else "none",
        extratags=[(tag, kind, len(data), data, False) for tag, (kind, data) in records.items() if data],
        software=False,
        metadata=None,
        maxworkers=1,
    )


def _whole_bytes(frame: Frame) -> NDArray[Any]:
    """Few programs read TIFFs of other depths than 1, 8 and 16."""
    return arrays.rescale(frame.samples, frame.depth, 8 * frame.samples.itemsize)


def _add_tags(file: BinaryIO, pages: Sequence[Directory]) -> None:
    """Each page gets a new directory at the end of the file, with tifffile's entries and ours."""
    source, order = Source(file), pages[0].order
    link, offset = 4, source.first
    for number, tags in enumerate(pages):
        (count,) = struct.unpack(order + "H", source.read(offset, 2))
        rows = source.read(offset + 2, count * ENTRY_BYTES)
        (following,) = source.link.unpack(source.read(offset + 2 + len(rows), 4))
        if tags:
            own = {tag: struct.pack(order + "H", tag) + rest for tag, rest in struct.iter_unpack(order + "H10s", rows)}
            tags = tags.without(own.keys() - set(resolution.TAGS))
            note_offset = _place_note(file, tags, in_place=number == 0)
            entries = own | directories.append(file, tags, note_offset)
            offset, count = directories.append_table(file, order, entries, following), len(entries)
            file.seek(link)
            file.write(source.link.pack(offset))
        link, offset = offset + 2 + count * ENTRY_BYTES, following


def _place_note(file: BinaryIO, tags: Directory, in_place: bool) -> int:
    """Only one page's note can have the start of the file."""
    note = maker_note(tags)
    if note is None or in_place:
        return note.offset if note else 0
    file.write(bytes(file.seek(0, io.SEEK_END) % 2))
    offset = file.tell()
    file.write(maker_notes.moved(note, offset))
    return offset
