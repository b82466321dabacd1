"""The samples of one JPEG stream."""

import io
import struct

import numpy as np

from nrq.errors import PictureError
from nrq.imaging import arrays, pil
from nrq.imaging.files.jpeg_metadata import JFIF
from nrq.imaging.files.jpeg_segments import APP0, APP1, APP2, EOI, FRAME_MARKERS, SOS, Segment, is_unknown
from nrq.imaging.files.jpeg_streams import Stream
from nrq.imaging.picture import Colour, Frame, sample_type

LOSSLESS, JPEG_LS = 0xC3, 0xF7
UNSUPPORTED = {
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF, 0xDE), "hierarchical"),
    0xCB: "lossless with arithmetic coding",
    JPEG_LS: "JPEG-LS",
}
ADVICE = "convert it to PNG or TIFF first, or keep it whole with --archive"
FRAME_FIELDS = struct.Struct(">BHHB")


def blank(stream: Stream) -> Frame:
    """A frame of the right kind and size, which takes no memory."""
    headers = (each for each in stream.segments if each.marker in FRAME_MARKERS or each.marker in UNSUPPORTED)
    header = next(headers, None)
    if header is None or len(header.body) < FRAME_FIELDS.size or all(each.marker != SOS for each in stream.segments):
        raise ValueError("it has no frame or no scan")
    depth, height, width, components = FRAME_FIELDS.unpack_from(header.body)
    obstacle = UNSUPPORTED.get(header.marker)
    if components not in (1, 3, 4):
        obstacle = f"{components} components"
    elif depth not in (range(2, 17) if header.marker in (LOSSLESS, *UNSUPPORTED) else (8, 12)):
        obstacle = f"{depth}-bit samples"
    elif header.marker == LOSSLESS and components == 3 and _has_jfif(stream) and not _misleading(stream):
        obstacle = "lossless YCbCr"
    elif width and not height:
        obstacle = "its height follows its samples"
    if obstacle:
        raise PictureError(f"is an unsupported JPEG file ({obstacle}): {ADVICE}")
    return Frame(np.broadcast_to(sample_type(depth)(0), (height, width, components)), Colour(components), depth)


def decoded(data: bytes, stream: Stream) -> Frame:
    from imagecodecs import jpeg8_decode

    expected = blank(stream)
    scan = next(each for each in stream.segments if each.marker == SOS)
    if data.find(bytes([0xFF, EOI]), scan.end) < 0:
        return _unfinished(data, stream, expected)
    unknown = [each for each in stream.segments if is_unknown(each.marker) and each.start < scan.start]
    samples = jpeg8_decode(_without(data, stream, unknown + _misleading(stream))).reshape(expected.samples.shape)
    peak = (1 << expected.depth) - 1
    if expected.depth % 8:
        np.minimum(samples, peak, out=samples)  # a damaged lossless scan may give any
    if expected.colour is Colour.CMYK:
        np.subtract(peak, samples, out=samples)  # Adobe's inverted inks
    return arrays.frame_of(samples, expected.colour, expected.depth)


def _has_jfif(stream: Stream) -> bool:
    return any(each.marker == APP0 and each.body.startswith(JFIF) for each in stream.segments)


def _misleading(stream: Stream) -> list[Segment]:
    """JFIF implies YCbCr, which libjpeg cannot convert in a lossless stream, even if its components are R, G and B."""
    is_rgb = any(each.marker == LOSSLESS and each.body[FRAME_FIELDS.size :: 3] == b"RGB" for each in stream.segments)
    return [each for each in stream.segments if each.marker == APP0] if is_rgb else []


def _unfinished(data: bytes, stream: Stream, expected: Frame) -> Frame:
    """Pillow can tell a stream that lacks only its last marker from one that is cut short. It sees no metadata."""
    from PIL.JpegImagePlugin import JpegImageFile

    if expected.depth != 8:
        raise ValueError("it is cut short")
    unwanted = [each for each in stream.segments if each.marker in (APP1, APP2)]
    return pil.frame_of(JpegImageFile(io.BytesIO(_without(data, stream, unwanted))))


def _without(data: bytes, stream: Stream, unwanted: list[Segment]) -> bytes:
    unwanted = sorted(unwanted, key=lambda each: each.start)
    end = stream.end if stream.is_whole else len(data)
    starts, ends = [stream.start, *(each.end for each in unwanted)], [*(each.start for each in unwanted), end]
    return b"".join([data[slice(*edges)] for edges in zip(starts, ends, strict=True)])
