""".nrq bytes -> Picture."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from nrq.codebooks import lookup
from nrq.codec.alpha import AlphaCoder
from nrq.codec.checks import check_number
from nrq.codec.parallel import threaded_map
from nrq.codec.parts import Group, groups_of
from nrq.container import file, preview, sides
from nrq.container.frames import CodedFrame, FrameHeader
from nrq.container.grid import Box
from nrq.errors import CodebookError, FormatError, NrqError, OptionError, PictureError
from nrq.imaging.pages import excerpt
from nrq.imaging.picture import Frame, Metadata, Page, Picture, SidePicture, sample_type
from nrq.imaging.sides import cropped
from nrq.imaging.spool import Spool, release
from nrq.methods import table
from nrq.methods.protocol import Layout, Method, Samples
from nrq.native import cancellation
from nrq.native.libnrq import Decoder, History
from nrq.native.payload import Memory

Bytes = bytes | bytearray | memoryview

SIDE_WITHOUT_PREVIEW = 512


class Piece(NamedTuple):
    """One group of channels in one tile, with all that it takes to decode it."""

    tile: Box
    group: Group
    payloads: Sequence[bytes]
    method: Method[Any, Any] | AlphaCoder
    model: Any
    memory: Memory | None = None

    @property
    def layout(self) -> Layout:
        return self.group.layout(self.tile, self.memory)

    def decode(self) -> Samples:
        return self.group.join([self.method.decode(payload, self.layout, self.model) for payload in self.payloads])


def decode_picture(
    data: Bytes,
    *,
    codebook: lookup.CodebookSource | None = None,
    crop: Sequence[int] | None = None,
    frame: int | None = None,
    threads: int | None = None,
    max_pixels: int | None = None,
    with_sides: bool = True,
) -> Picture:
    """All the frames, or the one numbered `frame` from 0. `crop` is x, y, width and height."""
    check_number("threads", threads, 1, whole=True)
    check_number("max_pixels", max_pixels, 1, whole=True)
    data = as_bytes(data)
    parsed = file.read(data, max_pixels)
    check_number("frame", frame, 0, len(parsed.frames) - 1, whole=True)
    chosen = range(len(parsed.frames)) if frame is None else [frame]
    spool = Spool()
    canvases = {number: _Canvas(parsed.frames[number].header, parsed.page(number), crop, spool) for number in chosen}
    row, model = table.by_id(parsed.method_id), model_for(parsed, codebook)
    with_sides = with_sides and 0 in canvases
    if parsed.method_id == table.JPEG.id:
        jpeg = _original_jpeg(data, model, threads, max_pixels)
        return _described(_jpeg_picture(jpeg, canvases, max_pixels, with_sides), canvases, frame)
    work: list[Callable[[], None]]
    if row.method.traits.in_library:
        decoder = Decoder(data, model and model.native)
        runs = ({number: canvases[number] for number in run if number in canvases} for run in parsed.runs)
        work = [
            partial(_decode_through_run, decoder, run, index)
            for run in filter(None, runs)
            for index in sorted({index for canvas in run.values() for index in canvas.tiles})
        ]
    else:
        work = [
            partial(canvas.paint, piece)
            for number, canvas in canvases.items()
            for piece in pieces(parsed.frames[number], row, model)
            if piece.tile.overlap(canvas.region)
        ]
    list(threaded_map(call, work, threads))
    picture = Picture(tuple(canvas.frame() for canvas in canvases.values()), parsed.metadata, parsed.plays)
    picture = _described(picture, canvases, frame)
    if not (with_sides and parsed.side_pictures):
        return picture
    try:
        return replace(picture, sides=tuple(map(canvases[0].over, _sides(parsed, len(data), threads, max_pixels))))
    except NrqError as error:
        return replace(picture, notes=(*picture.notes, f"left out the side pictures ({error})"))


def _decode_through_run(decoder: Decoder, canvases: dict[int, "_Canvas"], tile: int) -> None:
    source = History(decoder) if len(canvases) > 1 else decoder
    for number, canvas in canvases.items():
        cancellation.check()
        source.decode_tile(number, tile, canvas.region, canvas.samples)
        release(canvas.samples)


class Player:
    """Decodes one file's frames one by one, and goes on from the last where the next refers to it."""

    def __init__(self, data: bytes, parsed: file.NrqFile) -> None:
        self._data, self._parsed = data, parsed
        self._history: History | None = None

    def frame(self, number: int) -> Frame:
        parsed = self._parsed
        if self._history is None:
            model = model_for(parsed, None)
            self._history = History(Decoder(self._data, model and model.native))
        canvas = _Canvas(parsed.frames[number].header, parsed.page(number), None, Spool())
        decode = partial(self._history.decode_tile, number, crop=canvas.region, samples=canvas.samples)
        history, self._history = self._history, None  # after an error, other threads may still be using it
        list(threaded_map(decode, canvas.tiles))
        self._history = history
        return canvas.frame()


def decode_preview(
    data: Bytes,
    *,
    codebook: lookup.CodebookSource | None = None,
    threads: int | None = None,
    max_pixels: int | None = None,
) -> Picture:
    """The stored preview, from any start of a file that holds it. Failing that, the first frame is shrunk."""
    stored = stored_preview(data, threads=threads, max_pixels=max_pixels)
    return stored or shrunk_first_frame(data, codebook=codebook, threads=threads, max_pixels=max_pixels)


def shrunk_first_frame(
    data: Bytes, *, codebook: lookup.CodebookSource | None, threads: int | None, max_pixels: int | None
) -> Picture:
    from nrq.codec.shrinking import shrunk
    from nrq.codec.stripping import stripped

    whole = decode_picture(data, codebook=codebook, frame=0, threads=threads, max_pixels=max_pixels, with_sides=False)
    return Picture((shrunk(whole.frames[0], SIDE_WITHOUT_PREVIEW),), stripped(whole.metadata))


def stored_preview(data: Bytes, *, threads: int | None = None, max_pixels: int | None = None) -> Picture | None:
    """None if there is none that decodes."""
    if found := preview.read(as_bytes(data)):
        with suppress(FormatError, CodebookError):
            picture = decode_picture(found.data, threads=threads, max_pixels=max_pixels, with_sides=False)
            return Picture(picture.frames, found.parsed.metadata)
    return None


def _described(picture: Picture, canvases: dict[int, "_Canvas"], frame: int | None) -> Picture:
    """With the metadata of a single page or a crop, if it is one."""
    first = next(iter(canvases.values()))
    size = first.region.width, first.region.height
    is_crop = size != (first.header.width, first.header.height)
    if is_crop or frame is not None:
        picture = excerpt(picture, frame, is_crop)
    if not is_crop:
        return picture
    from nrq.imaging import geometry

    return geometry.of_crop(picture, (first.region.x, first.region.y), size)


def _sides(parsed: file.NrqFile, file_size: int, threads: int | None, max_pixels: int | None) -> Iterator[SidePicture]:
    for kind, data, _ in sides.read(parsed, file_size, max_pixels):
        side = decode_picture(data, threads=threads, max_pixels=max_pixels, with_sides=False)
        yield SidePicture(kind, side.frames[0], side.metadata)


def original_jpeg(
    data: Bytes,
    *,
    codebook: lookup.CodebookSource | None = None,
    threads: int | None = None,
    max_pixels: int | None = None,
) -> bytes | None:
    """The JPEG file that a .nrq file holds, if it holds one."""
    data = as_bytes(data)
    parsed = file.read(data, max_pixels)
    if parsed.method_id != table.JPEG.id:
        return None
    return _original_jpeg(data, model_for(parsed, codebook), threads, max_pixels)


def metadata_of(data: bytes, parsed: file.NrqFile, codebook: lookup.CodebookSource | None = None) -> Metadata:
    """A JPEG keeps its own."""
    if parsed.method_id != table.JPEG.id:
        return parsed.metadata
    from nrq.codec import jpeg

    outline = jpeg.outline_of(data, model_for(parsed, codebook))
    return outline.metadata if outline else Metadata()


def _original_jpeg(data: bytes, model: Any, threads: int | None, max_pixels: int | None) -> bytes:
    from nrq.codec import jpeg

    return jpeg.restore(data, model, threads, max_pixels)


def _jpeg_picture(jpeg: bytes, canvases: dict[int, "_Canvas"], max_pixels: int | None, with_sides: bool) -> Picture:
    from nrq.imaging.reading import read_jpeg

    try:
        picture = read_jpeg(jpeg, max_pixels, with_sides=with_sides)
    except PictureError as error:
        raise FormatError(f"the JPEG in it can be restored, but has no pixels to give, as it {error}") from None
    for number, canvas in canvases.items():
        header = canvas.header
        whole = picture.frames[number].samples if number < len(picture.frames) else np.empty(0)
        if (
            whole.shape != (header.height, header.width, header.channels)
            or picture.frames[number].depth != header.depth
        ):
            raise FormatError("damaged: its frames are not those of the JPEG in it")
        canvas.page = picture.frames[number].page
        canvas.samples = np.require(whole[canvas.region.slices()], requirements=["C_CONTIGUOUS", "WRITEABLE"])
    frames = tuple(canvas.frame() for canvas in canvases.values())
    return replace(picture, frames=frames, sides=tuple(canvases[0].over(side) for side in picture.sides))


def as_bytes(data: Bytes) -> bytes:
    if not isinstance(data, Bytes):
        raise FormatError(f"expected the bytes of a .nrq file, not {type(data).__name__}")
    return bytes(data)


def model_for(parsed: file.NrqFile, given: lookup.CodebookSource | None) -> Any:
    """A given codebook that the file does not need is no error: a folder may hold files that need different ones."""
    candidate = None if given is None else lookup.opened(given)
    if parsed.codebook_id is None:
        return None
    codebook = parsed.embedded or lookup.find(parsed.codebook_id, candidate)
    row = table.by_id(parsed.method_id)
    if not row.takes_codebook_of(codebook.method_id) or "codebook" not in row.method.traits.options:
        raise FormatError(f"damaged: codebook {codebook.id} is not one for the file's method")
    return lookup.model(codebook)


def pieces(frame: CodedFrame, row: table.Row, model: Any) -> Iterator[Piece]:
    method, alpha = row.method, AlphaCoder(row)
    groups = groups_of(frame.header, method.traits.takes)
    if sum(group.parts for group in groups) != frame.header.parts:
        raise FormatError("damaged: a frame has the wrong number of parts for its method")
    for tile, payloads in zip(frame.header.tiles(), frame.tiles, strict=True):
        start = 0
        for group in groups:
            if max(tile.width, tile.height) > (alpha.exact_method if group.is_alpha else method).traits.tile_side:
                raise FormatError("damaged: a tile is larger than its method allows")
            coder = alpha if group.is_alpha else method
            yield Piece(tile, group, payloads[start : start + group.parts], coder, model)
            start += group.parts


def all_pieces(parsed: file.NrqFile, model: Any) -> Iterator[Piece]:
    """With their memories. So a piece must be decoded, once, if the same piece of the next frame is to be."""
    row = table.by_id(parsed.method_id)
    for run in parsed.runs:
        memories: defaultdict[int, Memory] = defaultdict(Memory)
        for number in run:
            for place, piece in enumerate(pieces(parsed.frames[number], row, model)):
                yield piece._replace(memory=memories[place]) if len(run) > 1 else piece


class _Canvas:
    """The wanted region of a frame, which threads fill in tile by tile."""

    def __init__(self, header: FrameHeader, page: Page, crop: Sequence[int] | None, spool: Spool) -> None:
        self.header, self.page, self.region = header, page, _region(header, crop)
        self.samples: Samples = spool.empty(
            (self.region.height, self.region.width, header.channels), sample_type(header.depth)
        )

    @property
    def tiles(self) -> list[int]:
        """Those that the region reaches into."""
        return [index for index, tile in enumerate(self.header.tiles()) if tile.overlap(self.region)]

    def paint(self, piece: Piece) -> None:
        if shared := piece.tile.overlap(self.region):
            self.samples[(*shared.slices(self.region), piece.group.channels)] = piece.decode()[
                shared.slices(piece.tile)
            ]
            release(self.samples)

    def over(self, side: SidePicture) -> SidePicture:
        return cropped(side, self.region, self.header.width, self.header.height)

    def frame(self) -> Frame:
        header = self.header
        return Frame(self.samples, header.colour, header.depth, header.signed, header.duration, self.page)


def _region(header: FrameHeader, crop: Sequence[int] | None) -> Box:
    whole = Box(0, 0, header.width, header.height)
    if crop is None:
        return whole
    is_list = isinstance(crop, tuple | list | np.ndarray) and len(crop) == 4
    if not is_list or not all(isinstance(value, int | np.integer) for value in crop):
        raise OptionError(f"crop must be four whole numbers, x, y, width and height, not {crop!r}")
    region = Box(*map(int, crop))
    if region.overlap(whole) != region:
        wanted = ",".join(map(str, region))
        raise OptionError(f"crop {wanted} is empty or reaches outside the {header.width}x{header.height} picture")
    return region
