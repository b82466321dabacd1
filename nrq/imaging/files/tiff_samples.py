"""A TIFF page's samples -> a frame. tifffile decodes them, or libtiff where it cannot."""

import struct
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TIFF, TiffFile, TiffPage

from nrq.errors import PictureError
from nrq.imaging import arrays
from nrq.imaging.files import tiff_colour
from nrq.imaging.files.tiff_layout import Subfile
from nrq.imaging.picture import Colour, Frame, Page
from nrq.imaging.tags.directories import Directory

LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
COLOURS: dict[int, Colour] = {
    PHOTOMETRIC.MINISBLACK: Colour.GREY,
    PHOTOMETRIC.MINISWHITE: Colour.GREY,
    PHOTOMETRIC.PALETTE: Colour.GREY,
    PHOTOMETRIC.MASK: Colour.GREY,
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, *LAB), Colour.RGB),
    PHOTOMETRIC.SEPARATED: Colour.CMYK,
}
JPEGS = (COMPRESSION.JPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.ALT_JPEG)
ORIENTATION = 274
BUFFER_BYTES = 1 << 22


class Decoder:
    def __init__(self, tiff: TiffFile, notes: list[str]) -> None:
        self._tiff, self._notes = tiff, notes

    def page(self, subfile: Subfile) -> TiffPage:
        self._tiff.filehandle.seek(subfile.offset)
        return TiffPage(self._tiff, index=int(subfile.offset != self._tiff.pages.first.offset))

    def frame(self, page: TiffPage, tags: Directory) -> Frame:
        colour = _colour(page)
        if _needs_libtiff(page):
            return arrays.frame_of(self._through_libtiff(page)[..., : colour.value])
        samples = page.asarray(squeeze=False, maxworkers=1, buffersize=BUFFER_BYTES)[:, 0]
        samples = samples[0] if len(samples) == 1 else np.moveaxis(samples[..., 0], 0, -1)
        if samples.dtype == bool:
            samples = samples.view(np.uint8)
        if page.photometric == PHOTOMETRIC.PALETTE:
            frame = arrays.frame_of(tiff_colour.from_palette(samples, np.asarray(page.colormap), page.bitspersample))
        elif page.photometric in LAB:
            frame = arrays.frame_of(samples.view(f"u{samples.itemsize}"), colour)
            tiff_colour.convert_lab(frame.samples, page.photometric == PHOTOMETRIC.CIELAB, tags)
            self._notes.append("converted Lab to sRGB, which has fewer colours")
        else:
            frame = arrays.frame_of(
                samples, colour, page.bitspersample if isinstance(page.bitspersample, int) else None
            )
        if page.photometric == PHOTOMETRIC.MINISWHITE:
            frame.samples[..., 0] ^= (1 << frame.depth) - 1
        if page.photometric == PHOTOMETRIC.YCBCR and not _comes_as_rgb(page):
            tiff_colour.convert_ycbcr(frame.samples, frame.depth, tags)
            self._notes.append("converted YCbCr to RGB")
        return self._with_extra_channel(frame, page) if frame.has_extra_channel else frame

    def _with_extra_channel(self, frame: Frame, page: TiffPage) -> Frame:
        if EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
            arrays.unpremultiply(frame.samples, frame.depth)
            self._notes.append("turned premultiplied alpha into straight alpha")
        elif EXTRASAMPLE.UNSPECIFIED in page.extrasamples:
            return replace(frame, page=Page(has_band=True))
        elif EXTRASAMPLE.UNASSALPHA not in page.extrasamples:
            self._notes.append("took the unnamed extra channel for alpha")
        return frame

    @cached_property
    def _copy(self) -> bytearray:
        self._tiff.filehandle.seek(0)
        return bytearray(self._tiff.filehandle.read())

    def _through_libtiff(self, page: TiffPage) -> NDArray[Any]:
        """From a copy of the file in which this page is the first, and has no orientation for libtiff to half apply."""
        from imagecodecs import tiff_decode

        layout = self._tiff.tiff
        struct.pack_into(layout.offsetformat, self._copy, layout.offsetsize, page.offset)
        if tag := page.tags.get(ORIENTATION):
            struct.pack_into(layout.byteorder + tag.dataformat[-1], self._copy, tag.valueoffset, 1)
        if page.compression not in (COMPRESSION.OJPEG, *JPEGS):
            self._check_whole(page)
            self._notes.append("converted YCbCr to RGB")
        return np.asarray(tiff_decode(self._copy, index=0, asrgb=True)).reshape(page.imagelength, page.imagewidth, -1)

    def _check_whole(self, page: TiffPage) -> None:
        """libtiff passes over strips that are damaged or short."""
        across, down = page.subsampling or (2, 2)
        width, height = (page.tilewidth, page.tilelength) if page.is_tiled else (page.imagewidth, page.rowsperstrip)
        room, found = 3 * (width + across) * (height + down), 0
        segments = self._tiff.filehandle.read_segments(page.dataoffsets, page.databytecounts, buffersize=BUFFER_BYTES)
        for segment, _ in segments:
            found += len(TIFF.DECOMPRESSORS[page.compression](segment or b"", out=room))
        if found < page.imagewidth * page.imagelength * (1 + 2 / (across * down)):
            raise ValueError("it is cut short")


def masked(frame: Frame, mask: Frame) -> Frame:
    depth = max(frame.depth, mask.depth)
    planes = [arrays.rescale(each.samples, each.depth, depth) for each in (frame, mask)]
    return replace(frame, samples=np.dstack(planes), depth=depth)


def _comes_as_rgb(page: TiffPage) -> bool:
    return page.compression in JPEGS and page.planarconfig == PLANARCONFIG.CONTIG


def _needs_libtiff(page: TiffPage) -> bool:
    subsampled = page.photometric == PHOTOMETRIC.YCBCR and page.is_subsampled and not _comes_as_rgb(page)
    return subsampled or page.compression == COMPRESSION.OJPEG


def _colour(page: TiffPage) -> Colour:
    """Refuses, before decoding, what a frame cannot hold."""
    if page.dtype is None or page.dtype.kind not in "bui" or page.dtype.itemsize > 2:
        kind = "floating-point" if page.dtype is not None and page.dtype.kind in "fc" else f"{page.bitspersample}-bit"
        raise PictureError(f"{kind} samples cannot be kept: convert them to 8- or 16-bit integers first")
    colour = COLOURS.get(page.photometric)
    if page.compression == COMPRESSION.OJPEG and page.samplesperpixel == 1:
        return Colour.GREY
    odd_lab = page.photometric in LAB and (page.bitspersample not in (8, 16) or page.samplesperpixel < 3)
    if colour is None or odd_lab or (_needs_libtiff(page) and (page.bitspersample, page.samplesperpixel) != (8, 3)):
        model = getattr(page.photometric, "name", page.photometric)
        form = f"{page.samplesperpixel} samples of {page.bitspersample} bits"
        raise PictureError(
            f"the colour model {model} with {form} is unsupported: convert it to grey, RGB or CMYK first"
        )
    if page.imagedepth > 1 or page.samplesperpixel - colour.value not in (0, 1):
        planes = page.imagedepth * page.samplesperpixel
        raise PictureError(f"{planes} channels or slices in a page cannot be kept: save them as pages first")
    return colour
