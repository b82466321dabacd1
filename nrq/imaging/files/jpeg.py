"""JPEG, with what phones and stereo cameras put after the main picture: gain maps, previews and further views."""

from dataclasses import fields, replace
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from nrq.errors import LimitError, PictureError
from nrq.imaging import arrays, ledger, pil, sides, xmp_claims
from nrq.imaging.budget import Budget
from nrq.imaging.files import jpeg_gain_maps, jpeg_metadata, jpeg_samples, jpeg_streams
from nrq.imaging.files.jpeg_segments import APP0, DNL, SOS, START, is_unknown, segments
from nrq.imaging.files.jpeg_streams import Stream
from nrq.imaging.orientation import take_orientation
from nrq.imaging.picture import Colour, Frame, Metadata, Page, Picture, SideKind, SidePicture

QUALITY = 95
APPLE_DEPTH = b"http://ns.apple.com/depthData/"
APPLE_AUXILIARY = b"http://ns.apple.com/pixeldatainfo/"


class Contents(NamedTuple):
    views: list[Stream]  # the main picture first
    metadata: Metadata
    gain_map: tuple[Stream, Metadata] | None
    notes: list[str]
    pages: list[Page]  # one for each view


def read(file: BinaryIO, budget: Budget, blank: bool = False, with_sides: bool = True) -> Picture:
    """With `blank`, no pixel is decoded."""
    data = file.read()
    views, metadata, gain_map, notes, pages = contents_of(data)

    def frame_of(stream: Stream, budget: Budget) -> Frame:
        frame = jpeg_samples.blank(stream)
        budget.spend(*frame.samples.shape[1::-1])
        return frame if blank else jpeg_samples.decoded(data, stream)

    frames = tuple(replace(frame_of(view, budget), page=page) for view, page in zip(views, pages, strict=True))
    maps = []
    if gain_map and with_sides:
        try:
            frame = frame_of(gain_map[0], Budget(1 << 32) if blank else budget)
            maps.append(SidePicture(SideKind.GAIN_MAP, frame, take_orientation(gain_map[1])[0]))
        except LimitError:
            raise
        except (PictureError, ValueError, RuntimeError, OSError, SyntaxError):
            notes.append("left out the gain map, which is damaged")
    return Picture(frames, metadata, notes=tuple(dict.fromkeys(notes)), sides=tuple(maps))


def contents_of(data: bytes) -> Contents:
    """What each stream in the file is for. The metadata declares none of them."""
    if not data.startswith(START):
        raise ValueError("it does not start as one")
    notes: list[str] = []
    leftovers: list[str] = []
    main, *others = jpeg_streams.find(data, leftovers)
    whole = _metadata_of(data, main, notes)
    metadata, claimed = xmp_claims.taken(jpeg_gain_maps.undeclared(whole))
    views, gain_map, dropped, pages = [main], None, [], [Page()]
    for stream in others:
        own_notes: list[str] = []
        own = _metadata_of(data, stream, own_notes)
        if stream.type not in jpeg_streams.VIEWS and not gain_map and jpeg_gain_maps.describes_one(own):
            gain_map = stream, own
        elif stream.type in jpeg_streams.VIEWS or (not claimed and _is_full_size(stream, own, main)):
            views.append(stream)
            pages.append(Page(icc=None if own.icc == whole.icc else own.icc))
            own = replace(own, icc=None)
            if any(getattr(own, each.name) not in (None, (), getattr(whole, each.name)) for each in fields(own)):
                notes.append("left out the further views' own metadata")
        else:
            dropped.append(_name_of(stream, own))
            continue
        notes += own_notes
    missing = [part for part in claimed if not (gain_map and part == xmp_claims.GAIN_MAP)]
    if dropped or leftovers:
        dropped = missing + dropped
    else:
        notes += xmp_claims.stale([part for part in missing if part != xmp_claims.CREDENTIALS])
    if dropped:
        notes.append(f"left out {', '.join(dict.fromkeys(dropped))}")
    return Contents(views, metadata, gain_map, notes + leftovers, pages)


def _metadata_of(data: bytes, stream: Stream, notes: list[str]) -> Metadata:
    unknown = (f"FF{each.marker:02X}" for each in stream.segments if is_unknown(each.marker))
    notes += ledger.unaccounted(unknown, (), "JPEG segments")
    gaps = (data[one.end : later.start] for one, later in pairwise(stream.segments) if one.marker not in (SOS, DNL))
    if stray := sum(len(gap.strip(b"\0\xff")) for gap in gaps):
        notes.append(f"left out {stray:,} stray bytes between its segments")
    return jpeg_metadata.parse(stream.segments, notes)


def _is_full_size(stream: Stream, own: Metadata, main: Stream) -> bool:
    """A picture like the main one, which the index lists with no purpose."""
    if stream.type not in (jpeg_streams.UNDEFINED, jpeg_streams.PRIMARY) or APPLE_AUXILIARY in (own.xmp or b""):
        return False
    try:
        return jpeg_samples.blank(stream).samples.size >= jpeg_samples.blank(main).samples.size
    except (PictureError, ValueError):
        return False


def _name_of(stream: Stream, own: Metadata) -> str:
    if stream.type in jpeg_streams.PREVIEWS:
        return "the preview"
    if jpeg_gain_maps.describes_one(own):
        return "a second gain map"
    return "the depth map" if APPLE_DEPTH in (own.xmp or b"") else "a side picture that follows the main one"


def write(picture: Picture, notes: list[str]) -> bytes:
    metadata = jpeg_gain_maps.undeclared(picture.metadata)
    usable = next((side for side in picture.sides if jpeg_gain_maps.describes_one(side.metadata)), None)
    if any(side is not usable for side in picture.sides):
        notes.append("left out a second gain map" if usable else sides.left_out(SideKind.GAIN_MAP))
    if usable:
        gain_map = b"".join(_written(usable.frame, usable.metadata, notes))
        head, rest = _written(
            picture.frames[0], jpeg_gain_maps.declared(metadata, usable.metadata, len(gain_map)), notes
        )
        data = jpeg_streams.joined(head, rest, jpeg_streams.PRIMARY, [(gain_map, jpeg_streams.UNDEFINED)])
    else:
        data = b"".join(_written(picture.frames[0], metadata, notes))
    notes.append(f"JPEG is lossy: coded again at quality {QUALITY}")
    return data


def _written(frame: Frame, metadata: Metadata, notes: list[str]) -> tuple[bytes, bytes]:
    """Up to the end of the metadata, and the rest."""
    samples = arrays.rescale(frame.samples[..., : frame.colour.value], frame.depth, 8)
    bare = pil.save([arrays.to_pil(Frame(samples, frame.colour, 8))], "jpeg", quality=QUALITY, subsampling="4:4:4")
    start = next(each.start for each in segments(bare) if each.marker != APP0)
    return bare[:2] + jpeg_metadata.written(metadata, notes, needs_jfif=frame.colour is not Colour.CMYK), bare[start:]
