"""What a .nrq file holds, and where its bits went."""

import sys
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.codebooks import lookup
from nrq.codec.decoding import Bytes, all_pieces, as_bytes, model_for, pieces
from nrq.container import file, limits, metadata, preview, sheets, sides
from nrq.container.codebook import Codebook
from nrq.container.frames import LOSSLESS_ID, METHODS_WITH_REFERENCES
from nrq.container.sections import PREVIEW, SIDE_PICTURES, Extra, Section
from nrq.errors import CodebookError, NrqError
from nrq.imaging.picture import Picture, SideKind
from nrq.methods import table

_PART_OF_SECTION: dict[int, str] = {
    Section.CODEBOOK: "codebook",
    Section.PADDING: "padding",
    SIDE_PICTURES: "side_pictures",
    PREVIEW: "preview",
}


@dataclass(frozen=True)
class Info:
    """Every field is a plain value, fit for JSON. Those of a single frame describe the first."""

    format_version: int
    width: int
    height: int
    channels: int  # alpha included
    bit_depth: int
    colour: str  # "grey", "rgb" or "cmyk"
    alpha: bool
    signed: bool
    tiles: int
    frames: int
    duration: float | None  # of one play of an animation, in seconds
    plays: int  # 0 is for ever
    method: str
    codebook: str | None  # its ID
    codebook_source: str | None  # "built-in", "embedded", "external" or "missing"
    metadata: tuple[str, ...]  # the kinds present
    bytes: int
    bpp: float  # over the pixels of all frames
    bits: dict[str, int]  # by part, summing to the file's size; "payload" is what could not be broken down
    details: dict[str, Any]  # what the method says of the first payload
    side_pictures: tuple[dict[str, Any], ...] = ()  # the kind, width and height of each
    preview: dict[str, int] | None = None  # its width and height
    key_frames: tuple[int, ...] = (0,)  # those that refer to no earlier frame


def info(data: Bytes, codebook: lookup.CodebookSource | None = None) -> Info:
    """Payloads are broken down unless the codebook is missing or the picture is past the default limit on pixels."""
    data = as_bytes(data)
    parsed = file.read(data, max_pixels=sys.maxsize)
    row, header, sizes = table.by_id(parsed.method_id), parsed.frames[0].header, file.section_sizes(data)
    given = None if codebook is None else lookup.opened(codebook)
    source = _codebook_source(parsed, given)
    details: dict[str, Any] = {}
    kinds: Container[int] = sizes
    side_pictures = _coded_sides(parsed, len(data))
    if source == "missing" or parsed.pixels > limits.MAX_PIXELS:
        payloads = (payload for frame in parsed.frames for tile in frame.tiles for payload in tile)
        bits = Counter(payload=8 * sum(map(len, payloads)))
    elif row is table.JPEG:
        from nrq.codec.jpeg import outline_of
        from nrq.methods.jpeg.payload import account

        parts, details = account(parsed.frames[0].tiles[0][0])
        outline = outline_of(data, model_for(parsed, given)) or Picture(())
        bits, kinds = Counter(parts), metadata.contents_of(outline.metadata)
        side_pictures = [
            (side.kind, side.frame.samples.shape[1], side.frame.samples.shape[0]) for side in outline.sides
        ]
    else:
        bits, details = _payload_bits(parsed, model_for(parsed, given))
    small = preview.of_file(data, parsed)
    durations = [frame.header.duration for frame in parsed.frames if frame.header.duration is not None]
    return Info(
        format_version=file.VERSION,
        width=header.width,
        height=header.height,
        channels=header.channels,
        bit_depth=header.depth,
        colour=header.colour.name.lower(),
        alpha=header.alpha and not parsed.page(0).has_band,
        signed=header.signed,
        tiles=header.tile_count,
        frames=len(parsed.frames),
        duration=round(sum(map(float, durations)), 9) if durations else None,
        plays=parsed.plays,
        method=row.name,
        codebook=parsed.codebook_id,
        codebook_source=source,
        metadata=tuple(section.name.lower() for section in (*metadata.SECTIONS, *Extra) if section in kinds),
        bytes=len(data),
        bpp=8 * len(data) / parsed.pixels,
        bits=_with_container_bits(bits, sizes, len(data)),
        details=details,
        side_pictures=tuple(
            {"kind": kind.value, "width": width, "height": height} for kind, width, height in side_pictures
        ),
        preview={"width": small.size[0], "height": small.size[1]} if small else None,
        key_frames=tuple(run.start for run in parsed.runs),
    )


def blocks(
    data: Bytes, codebook: lookup.CodebookSource | None = None, max_pixels: int | None = None
) -> NDArray[np.int32]:
    """A row of x, y, width, height and class for each block of the first frame's first part."""
    parsed = file.read(as_bytes(data), max_pixels)
    if parsed.method_id == table.JPEG.id:  # its blocks have no classes
        return np.array([[0, 0, parsed.frames[0].header.width, parsed.frames[0].header.height, 0]], np.int32)
    row, rows = table.by_id(parsed.method_id), []
    for piece in pieces(parsed.frames[0], row, model_for(parsed, codebook)):
        if piece.group.first == 0:
            account = row.method.account(piece.payloads[0], piece.layout, piece.model)
            rows.append(account.blocks.reshape(-1, 5) + np.array([piece.tile.x, piece.tile.y, 0, 0, 0], np.int32))
    return np.concatenate(rows)


def codebook_info(codebook: Codebook) -> dict[str, Any]:
    """Plain values, fit for JSON. Only a codebook that can have sheets has the keys from `base` on."""
    facts: dict[str, Any] = {"codebook": codebook.id, "method": table.by_id(codebook.method_id).name}
    facts["bytes"] = len(bytes(codebook))
    if codebook.method_id not in METHODS_WITH_REFERENCES:
        return facts
    own = (
        array for name, array in codebook.arrays.items() if name != sheets.BASE and not name.startswith(sheets.PREFIX)
    )
    facts |= {"base": sheets.base_id(codebook), "statistics_bytes": sum(array.nbytes for array in own)}
    return facts | {"sheets": [_sheet_facts(sheet) for sheet in sheets.read(codebook)]}


def _sheet_facts(sheet: sheets.Sheet) -> dict[str, Any]:
    header = sheet.header
    form = "packed" if sheet.is_packed else "exact" if file.method_of(sheet.data) == LOSSLESS_ID else "lossy"
    return {
        "width": header.width,
        "height": header.height,
        "bit_depth": header.depth,
        "colour": header.colour.name.lower(),
        "alpha": header.alpha,
        "form": form,
        "bytes": len(sheet.data),
    }


def _coded_sides(parsed: file.NrqFile, file_size: int) -> list[tuple[SideKind, int, int]]:
    try:
        found = sides.read(parsed, file_size, sys.maxsize)
    except NrqError:
        return []
    return [(kind, side.frames[0].header.width, side.frames[0].header.height) for kind, _, side in found]


def _codebook_source(parsed: file.NrqFile, given: Codebook | None) -> str | None:
    if parsed.codebook_id is None:
        return None
    if parsed.embedded:
        return "embedded"
    if parsed.codebook_id in lookup.builtin_stems():
        return "built-in"
    try:
        lookup.find(parsed.codebook_id, given)
    except CodebookError:
        if given is not None:
            raise
        return "missing"
    return "external"


def _payload_bits(parsed: file.NrqFile, model: Any) -> tuple[Counter[str], dict[str, Any]]:
    row = table.by_id(parsed.method_id)
    bits: Counter[str] = Counter()
    details = None
    for piece in all_pieces(parsed, model):
        for payload in piece.payloads:
            if piece.group.is_alpha:
                bits["alpha"] += 8 * len(payload)
                continue
            account = row.method.account(payload, piece.layout, model)
            bits.update({part: int(count) for part, count in account.bits.items()})
            details = dict(account.details) if details is None else details
    return bits, details or {}


def _with_container_bits(bits: Counter[str], section_sizes: Counter[int], file_size: int) -> dict[str, int]:
    """Adds the sections that are not frames. All that is then left over is header, the method's own included."""
    in_sections: Counter[str] = Counter()
    for section, size in section_sizes.items():
        if section != Section.FRAME:
            in_sections[_PART_OF_SECTION.get(section, "metadata")] += 8 * size
    parts = Counter(header=8 * file_size - bits.total() - in_sections.total())
    parts.update(bits)
    parts.update(in_sections)
    return dict(parts)
