"""TIFF and BigTIFF, through tifffile. Pages may differ in size, depth and colour model."""

import io
import logging
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, RESUNIT, TiffFile, TiffPage, TiffWriter

from nrq.errors import PictureError
from nrq.imaging import arrays, pil
from nrq.imaging.budget import Budget
from nrq.imaging.files import tiff_tags
from nrq.imaging.orientation import ORIENTATION_TAG, take_orientation, turn
from nrq.imaging.picture import Colour, Frame, Metadata, Picture

COLOURS: dict[int, Colour] = {
    PHOTOMETRIC.MINISBLACK: Colour.GREY,
    PHOTOMETRIC.MINISWHITE: Colour.GREY,
    PHOTOMETRIC.PALETTE: Colour.GREY,
    PHOTOMETRIC.RGB: Colour.RGB,
    PHOTOMETRIC.SEPARATED: Colour.CMYK,
}
PHOTOMETRICS = {Colour.GREY: "minisblack", Colour.RGB: "rgb", Colour.CMYK: "separated"}
PROFILE_SPACES = {Colour.GREY: b"GRAY", Colour.RGB: b"RGB ", Colour.CMYK: b"CMYK"}
PER_INCH: dict[int, float] = {RESUNIT.INCH: 1, RESUNIT.CENTIMETER: 2.54}
CLASSIC_BYTES = 2**32 - 2**26  # past this, offsets may not fit 32 bits
BUFFER_BYTES = 1 << 22

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # what matters of its remarks is raised here


def read(file: BinaryIO, budget: Budget) -> Picture:
    notes: list[str] = []
    with TiffFile(file, name="picture") as tiff:
        pages = _pages(tiff, notes)
        for page in pages:
            budget.spend(page.imagewidth, page.imagelength, page.imagedepth)
        metadata, orientation = _metadata(file, pages, notes)
        frames = [turn(_frame(page, notes), page.tags.valueof(ORIENTATION_TAG, orientation)) for page in pages]
    return Picture(tuple(frames), metadata, notes=tuple(dict.fromkeys(notes)))


def _pages(tiff: TiffFile, notes: list[str]) -> list[TiffPage]:
    """The pages at full size. tifffile forgives missing pages and strips, which would lose them silently."""
    pages = [page.aspage() for page in tiff.pages]
    handle = tiff.filehandle
    handle.seek(tiff.pages.next_page_offset or 0)
    if not pages or any(handle.read(tiff.tiff.offsetsize)):
        raise ValueError("it is cut short, or the link to a page is broken")
    for page in pages:
        if any(start + size > handle.size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)):
            raise ValueError("it is cut short")
    handle.seek(8)
    if pages[0].is_dng or handle.read(3) == b"CR\2" or (pages[0].is_reduced and pages[0].subifds):
        raise PictureError("a camera's raw file cannot be kept: develop it to TIFF or PNG first")
    if (tiff.imagej_metadata or {}).get("images", 1) > len(pages) or tiff.is_stk:
        raise PictureError("a stack stored as one page cannot be kept: save it as a multi-page TIFF first")
    full = [page for page in pages if not page.is_reduced] or pages
    if len(full) < len(pages) or any(page.subifds for page in full):
        notes.append("left out thumbnails and reduced copies")
    return full


def _frame(page: TiffPage, notes: list[str]) -> Frame:
    colour = _colour(page)
    samples = page.asarray(squeeze=False, maxworkers=1, buffersize=BUFFER_BYTES)[:, 0]
    samples = samples[0] if len(samples) == 1 else np.moveaxis(samples[..., 0], 0, -1)
    if samples.dtype == bool:
        samples = samples.view(np.uint8)
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _expanded(samples, page)
    depth = page.bitspersample if isinstance(page.bitspersample, int) else None
    frame = arrays.frame_of(samples, colour, depth)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        frame.samples[..., 0] ^= (1 << frame.depth) - 1
    if frame.has_alpha and EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
        arrays.unpremultiply(frame.samples, frame.depth)
        notes.append("turned premultiplied alpha into straight alpha")
    elif frame.has_alpha and EXTRASAMPLE.UNASSALPHA not in page.extrasamples:
        notes.append("took the unnamed extra channel for alpha")
    return frame


def _colour(page: TiffPage) -> Colour:
    """Refuses, before decoding, what a frame cannot hold."""
    if page.dtype is None or page.dtype.kind not in "bui" or page.dtype.itemsize > 2:
        kind = "floating-point" if page.dtype is not None and page.dtype.kind in "fc" else f"{page.bitspersample}-bit"
        raise PictureError(f"{kind} samples cannot be kept: convert them to 8- or 16-bit integers first")
    comes_as_rgb = page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG
    colour = Colour.RGB if comes_as_rgb else COLOURS.get(page.photometric)
    if colour is None:
        model = getattr(page.photometric, "name", page.photometric)
        raise PictureError(f"the colour model {model} cannot be kept: convert it to grey, RGB or CMYK first")
    if page.imagedepth > 1 or page.samplesperpixel - colour.value not in (0, 1):
        planes = page.imagedepth * page.samplesperpixel
        raise PictureError(f"{planes} channels or slices in a page cannot be kept: save them as pages first")
    return colour


def _expanded(indices: NDArray[Any], page: TiffPage) -> Frame:
    """Palettes have 16 bits, but nearly all were widened from 8, by 257 or 256, or never widened at all."""
    palette = np.asarray(page.colormap).T
    scale = 1 if palette.max() < 256 else next((scale for scale in (257, 256) if not (palette % scale).any()), None)
    if scale:
        palette = (palette // scale).astype(np.uint8)
    samples = palette[indices[..., 0]]
    if indices.shape[2] > 1:
        samples = np.dstack([samples, arrays.rescale(indices[..., 1], page.bitspersample, 8 * palette.itemsize)])
    return arrays.frame_of(samples)


def _metadata(file: BinaryIO, pages: list[TiffPage], notes: list[str]) -> tuple[Metadata, int]:
    """The first page's, for the upright picture; and XMP's orientation, for pages that have none of their own."""
    first = pages[0]
    profiles = {bytes(page.iccprofile) for page in pages if page.iccprofile}
    if len(profiles) > 1:
        raise PictureError("pages with different ICC profiles cannot be kept together: save them as separate files")
    if len({page.resolution for page in pages}) > 1:
        notes.append("gave all pages the resolution of the first")
    if len({page.description for page in pages} - {first.description, ""}) > 0:
        notes.append("left out the descriptions of pages after the first")
    if tiff_tags.PHOTOSHOP_LAYERS in first.tags:
        notes.append("left out Photoshop's layers, and kept the merged picture")
    scale = PER_INCH.get(first.resolutionunit) if "XResolution" in first.tags else None
    dpi = scale and [scale * value for value in first.resolution]
    if dpi and first.tags.valueof(ORIENTATION_TAG) in (5, 6, 7, 8):
        dpi.reverse()
    info = {"icc_profile": next(iter(profiles), None), "xmp": first.tags.valueof(tiff_tags.XMP), "dpi": dpi}
    metadata = pil.metadata_of(info)
    try:
        exif = tiff_tags.exif_of(file, first)
    except Exception:  # Pillow fails on odd tags, and on big-endian BigTIFF
        exif = None
        notes.append("left out the descriptive tags, which could not be read")
    reset, orientation = take_orientation(metadata)
    return replace(metadata, exif=exif, xmp=reset.xmp), orientation


def write(picture: Picture, notes: list[str]) -> bytes:
    file = io.BytesIO()
    metadata = picture.metadata
    big = sum(frame.samples.nbytes for frame in picture.frames) > CLASSIC_BYTES
    with TiffWriter(file, byteorder="<", bigtiff=big) as tiff:
        for frame in picture.frames:
            _write_page(tiff, frame, metadata)
    if metadata.exif:
        try:
            if big:
                raise ValueError("the file is a BigTIFF")
            tiff_tags.append_exif(file, metadata.exif)
        except Exception as error:  # as above
            notes.append(f"left out EXIF: {error}")
    return file.getvalue()


def _write_page(tiff: TiffWriter, frame: Frame, metadata: Metadata) -> None:
    if frame.depth == 1 and frame.samples.shape[2] == 1 and not frame.signed:
        samples = frame.samples[..., 0].astype(bool)
    elif frame.signed:
        samples = arrays.to_array(frame)
    else:
        samples = arrays.to_array(arrays.frame_of(_whole_bytes(frame), frame.colour))
    fits = metadata.icc and metadata.icc[16:20] not in set(PROFILE_SPACES.values()) - {PROFILE_SPACES[frame.colour]}
    tiff.write(
        samples,
        photometric=PHOTOMETRICS[frame.colour],
        planarconfig="contig" if samples.ndim == 3 else None,
        extrasamples=["unassalpha"] if frame.has_alpha else None,
        compression="zlib",
        compressionargs={"level": 1},
        predictor=samples.dtype != bool,
        iccprofile=metadata.icc if fits else None,
        resolution=metadata.dpi,
        resolutionunit="inch" if metadata.dpi else None,
        extratags=[(tiff_tags.XMP, "B", len(metadata.xmp), metadata.xmp, False)] if metadata.xmp else [],
        software=False,
        metadata=None,
        maxworkers=1,
    )


def _whole_bytes(frame: Frame) -> NDArray[Any]:
    """Few programs read TIFFs of other depths than 1, 8 and 16."""
    return arrays.rescale(frame.samples, frame.depth, 8 * frame.samples.itemsize)
