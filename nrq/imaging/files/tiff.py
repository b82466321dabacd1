"""TIFF and BigTIFF. Pages may differ in size, depth, colour model, profile and tags."""

import logging
from dataclasses import replace
from typing import BinaryIO

from tifffile import COMPRESSION, PHOTOMETRIC, TiffFile, TiffPage

from nrq.container import limits
from nrq.errors import PictureError
from nrq.imaging import ledger
from nrq.imaging.budget import Budget
from nrq.imaging.files import tiff_layout, tiff_tags
from nrq.imaging.files.tiff_layout import Subfile
from nrq.imaging.files.tiff_samples import LAB, Decoder, masked
from nrq.imaging.files.tiff_tags import ICC, IPTC, ORIENTATION, PHOTOSHOP, XMP
from nrq.imaging.files.tiff_writing import write, write_into
from nrq.imaging.orientation import orientation_of, turn, turn_metadata
from nrq.imaging.picture import Frame, Metadata, Picture
from nrq.imaging.spool import Spool
from nrq.imaging.tags import resolution
from nrq.imaging.tags.directories import Directory, Source
from nrq.imaging.tags.exif import Exif

__all__ = ["read", "write", "write_into"]

AS_STORED = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.SEPARATED)

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # what matters of its remarks is raised here


def read(file: BinaryIO, budget: Budget) -> Picture:
    notes: list[str] = []
    source = Source(file)
    subfiles = tiff_layout.pictures(source, notes)
    file.seek(0)
    with TiffFile(file, name="picture", is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff:
        decoder = Decoder(tiff, notes)
        pages = [decoder.page(subfile) for subfile in subfiles]
        _refuse_hidden_stack(tiff, pages)
        for page in pages:
            budget.spend(page.imagewidth, page.imagelength, page.imagedepth)
        describer = _Describer(source, subfiles[0].tags, notes)
        frames: list[Frame] = []
        spool = Spool()
        for subfile, page in zip(subfiles, pages, strict=True):
            frame, *mask = _with_mask(decoder, subfile, page, budget, notes)
            described, orientation = describer.describe(frame, subfile.tags, page)
            frames += (turn(spool.kept(each), orientation) for each in (described, *mask))
    if source.end < source.size:
        notes += ledger.trailing(source.read(source.end, source.size - source.end))
    approximated = "Lab" if any(page.photometric in LAB for page in pages) else None
    return Picture(tuple(frames), describer.metadata, notes=tuple(dict.fromkeys(notes)), converted_from=approximated)


def _refuse_hidden_stack(tiff: TiffFile, pages: list[TiffPage]) -> None:
    """ImageJ may put a stack's planes after the first page's. A page cut from a stack can claim the same."""
    first = pages[0]
    claims_more = (tiff.imagej_metadata or {}).get("images", 1) > len(pages) and first.compression == COMPRESSION.NONE
    if tiff.is_stk or (claims_more and tiff.filehandle.size >= first.dataoffsets[0] + (len(pages) + 1) * first.nbytes):
        raise PictureError("a stack stored as one page cannot be kept: save it as a multi-page TIFF first")


def _with_mask(decoder: Decoder, subfile: Subfile, page: TiffPage, budget: Budget, notes: list[str]) -> list[Frame]:
    """One frame, or two where the mask cannot be its alpha."""
    frame = decoder.frame(page, subfile.tags)
    if subfile.is_mask:
        notes.append("made a page of a mask that is not the size of a picture")
    if subfile.mask is None:
        return [frame]
    mask = decoder.frame(decoder.page(subfile.mask), subfile.mask.tags)
    own = tiff_tags.descriptive(subfile.mask.tags, notes, samples_changed=True).without(resolution.TAGS)
    notes += tiff_tags.unaccounted([tag for tag in own.entries if own.entries[tag] != subfile.tags.entries.get(tag)])
    if not frame.has_extra_channel and mask.samples.shape[2] == 1:
        return [masked(frame, mask)]
    budget.spend(page.imagewidth, page.imagelength)
    notes.append("made a page of the mask of a picture that has an extra channel already")
    return [frame, mask]


class _Describer:
    """The first page's metadata is the picture's. Later pages keep their profiles and tags for themselves."""

    def __init__(self, source: Source, first: Directory, notes: list[str]) -> None:
        self._source, self._first, self._notes = source, first, notes
        self.metadata = Metadata()
        self._shared = tiff_tags.held_apart(first, notes)
        self._xmp_orientation = orientation_of(self._shared)
        self._resolution = resolution.stated(first)
        self._exif_bytes = 0

    def describe(self, frame: Frame, tags: Directory, page: TiffPage) -> tuple[Frame, int]:
        """The frame with what is its own, and the orientation that is still to be applied to its samples."""
        orientation = int(tags.number(ORIENTATION)) or self._xmp_orientation
        icc = None if page.photometric in LAB else tags.data(ICC) or None
        exif, size = self._exif(tags, page, frame.depth), (page.imagewidth, page.imagelength)
        if tags is self._first:
            self.metadata = turn_metadata(replace(self._shared, icc=icc, exif=exif), orientation, size, self._notes)
            return frame, orientation
        if any(tags.data(tag) not in (b"", self._first.data(tag)) for tag in (XMP, IPTC, PHOTOSHOP)):
            self._notes.append("left out the XMP, IPTC and Photoshop's records of pages after the first")
        if exif and orientation != 1:
            exif = turn_metadata(Metadata(exif=exif), orientation, size, self._notes).exif
        own = replace(frame.page, icc=None if icc == self.metadata.icc else icc or b"", exif=exif)
        return replace(frame, page=own), orientation

    def _exif(self, tags: Directory, page: TiffPage, depth: int) -> bytes | None:
        changed = page.photometric not in AS_STORED or depth not in (1, 8, 16)
        kept = tiff_tags.descriptive(tags, self._notes, changed)
        stated = resolution.stated(tags)
        # Programs for microscopes read a resolution in the unit of their own description, so its numbers must stay.
        in_inches = stated is None or stated[2] == resolution.INCH
        if in_inches if tags is self._first else stated == self._resolution:
            kept = kept.without(resolution.TAGS)
        exif = bytes(Exif.of(kept, self._source, self._notes))
        self._exif_bytes += len(exif)
        if self._exif_bytes > limits.MAX_METADATA_BYTES // 2 and tags is not self._first:
            raise PictureError("its pages have too many tags to be kept together: save them as separate files")
        return exif or None
