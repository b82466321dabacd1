"""JPEG files <-> .nrq files that give back their every byte."""

from collections.abc import Iterable
from functools import partial

from nrq.codebooks import lookup
from nrq.codec.options import DEFAULT_EFFORT
from nrq.codec.parallel import threaded_map
from nrq.container import file, limits
from nrq.container.frames import CodedFrame, FrameHeader
from nrq.errors import NrqError, PictureError
from nrq.imaging.files import jpeg_segments
from nrq.imaging.picture import Colour, Picture
from nrq.imaging.reading import read_outline
from nrq.methods import table
from nrq.methods.jpeg import Model, markers, payload
from nrq.native.jpeg import Restorer
from nrq.native.libnrq import Decoder

QUICK_BYTES = 1 << 18  # of JPEG, which are coded too soon for Ctrl-C to matter


def recompress(
    data: bytes,
    *,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    max_pixels: int | None = None,
    check: bool = True,
) -> bytes:
    """Without `check`, which only a benchmark should leave out, the result is not decoded and compared."""
    codebook = lookup.builtin("jpeg")
    model: Model = lookup.model(codebook)
    first, *others = headers = _frame_headers(data, max_pixels)
    limits.check_pixels(sum(header.pixels for header in headers), max_pixels)
    limits.check(len(data), limits.MAX_JPEG_BYTES, "bytes in a JPEG")

    def written(images: list[payload.CodedImage]) -> bytes:
        frames = (
            CodedFrame(first, ((payload.write(data, images, model),),)),
            *(CodedFrame(each, ((b"",),)) for each in others),
        )
        return file.write(file.NrqFile(table.JPEG.id, frames, codebook.id))

    def restores(coded: bytes) -> bool:
        try:
            return restore(coded, model, threads, max_pixels) == data
        except NrqError:
            return False

    images = payload.modelled(data, model, effort, partial(threaded_map, threads=threads, slow=len(data) > QUICK_BYTES))
    coded = written(images)
    if len(coded) < len(data) and (not check or restores(coded)):
        return coded
    # Notes on a very odd scan may outweigh what the model saves, and a scan may ask for more than the limits allow.
    for candidate in sorted({coded, written([])}, key=len):
        if restores(candidate):
            return candidate
    raise PictureError("cannot be recompressed: the result did not give back its bytes")


def restore(data: bytes, model: Model, threads: int | None = None, max_pixels: int | None = None) -> bytes:
    restorer = Restorer(Decoder(data, model.native, max_pixels or limits.MAX_PIXELS))
    list(threaded_map(restorer.decode_band, restorer.bands, threads, slow=len(data) > QUICK_BYTES))
    return restorer.finish()


def outline_of(data: bytes, model: Model) -> Picture | None:
    """Decodes only what lies within the JPEG's headers, such as the thumbnail in its EXIF."""
    restorer = Restorer(Decoder(data, model.native))
    scans = (
        segment.start for segment in jpeg_segments.segments(restorer.so_far()) if segment.marker == jpeg_segments.SOS
    )
    headers_end = next(scans, 0)
    for band in restorer.bands:
        if restorer.band_start(band) < headers_end:
            restorer.decode_band(band)
    try:
        return read_outline(restorer.so_far(), max_pixels=2**63)
    except PictureError:
        return None


def _frame_headers(data: bytes, max_pixels: int | None) -> list[FrameHeader]:
    """Of the upright pictures that decoding will give; or, if no reader takes the file, of what it claims to hold."""
    try:
        frames = read_outline(data, max_pixels).frames
    except PictureError:
        if header := _claimed_header(jpeg_segments.segments(data)):
            return [header]
        raise
    return [_header(frame.samples.shape[1], frame.samples.shape[0], frame.colour, frame.depth) for frame in frames]


def _claimed_header(segments: Iterable[jpeg_segments.Segment]) -> FrameHeader | None:
    body = next((segment.body for segment in segments if segment.marker in jpeg_segments.FRAME_MARKERS), b"")
    if not (image := markers.read_frame(body)):
        return None
    colour = Colour.GREY if len(image.components) < 3 else Colour(len(image.components))
    return _header(max(image.width, 1), max(image.height, 1), colour, depth=min(max(body[0], 1), 16))


def _header(width: int, height: int, colour: Colour, depth: int) -> FrameHeader:
    return FrameHeader(width, height, colour, depth, window=(0, 2**depth - 1))
