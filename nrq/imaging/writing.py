"""Picture -> ordinary picture files. Samples or frames that do not fit are an error; metadata, a note."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

from nrq.container import limits
from nrq.errors import LimitError, NrqError, OptionError, PictureError
from nrq.imaging import pixel_shape
from nrq.imaging.formats import BY_NAME, FORMATS, Feature, Format
from nrq.imaging.picture import COMMENT, Colour, Metadata, Picture

SUFFIXES = {row.name: row.suffixes for row in FORMATS}
LIGHT_CHUNKS = {"cLLI", "mDCV"}
ALWAYS_IN_COLOUR = ("webp", "avif", "heic")  # of those that hold a profile
MOST_PROFILE_BYTES = 1 << 30  # over all pages


def format_of(suffix: str) -> str | None:
    """The format that a suffix or name such as ".JPG" or "tif" stands for, or None."""
    suffix = "." + suffix.lower().removeprefix(".")
    return next((row.name for row in FORMATS if suffix in row.suffixes), None)


def default_format(picture: Picture) -> str:
    """PNG where it holds the picture, else TIFF."""
    has_band = Feature.BAND in _of_pages(picture)
    return "tiff" if has_band or any(_obstacles(picture, BY_NAME["png"])) else "png"


def write_picture(picture: Picture, format: str, notes: list[str] | None = None) -> bytes:
    """The file's bytes. What the format loses is added to `notes`, to be told to the user."""
    notes = [] if notes is None else notes
    picture = _fitted(picture, format, notes)
    with _blaming(format):
        return BY_NAME[format].module.write(picture, notes)


def write_picture_into(file: BinaryIO, picture: Picture, format: str, notes: list[str]) -> None:
    """As `write_picture`, into an empty file that can seek. Where the format allows, it is never whole in memory."""
    picture, module = _fitted(picture, format, notes), BY_NAME[format].module
    with _blaming(format):
        if hasattr(module, "write_into"):
            module.write_into(file, picture, notes)
        else:
            file.write(module.write(picture, notes))


def _fitted(picture: Picture, format: str, notes: list[str]) -> Picture:
    if format not in BY_NAME:
        raise OptionError(f"unknown format {format!r}: choose from {', '.join(BY_NAME)}")
    row = BY_NAME[format]
    if obstacles := " or ".join(_obstacles(picture, row)):
        fitting = next((other for other in FORMATS if not any(_obstacles(picture, other))), None)
        advice = f"write {fitting.name.upper()} instead" if fitting else "take single frames with --frame"
        raise PictureError(f"{format.upper()} cannot hold {obstacles}: {advice}")
    _check_pages(picture)
    picture = replace(picture, metadata=_with_true_xmp(picture.metadata, row, notes))
    side_features = dict.fromkeys(Feature[side.kind.name] for side in picture.sides)
    picture = replace(picture, sides=tuple(side for side in picture.sides if row.has(Feature[side.kind.name])))
    features = (*_of_pages(picture), *_described(picture.metadata), *side_features)
    if not row.has(Feature.BAND):
        picture = replace(picture, frames=tuple(frame.without_band() for frame in picture.frames))
    if lost := [feature.value for feature in features if not row.has(feature)]:
        notes.append(f"left out {', '.join(lost)}, which nrq cannot write into {format.upper()}")
    if format in ALWAYS_IN_COLOUR and (picture.metadata.icc or b"")[16:20] == b"GRAY":
        notes.append(f"left out the ICC profile, which is for grey, as nrq writes {format.upper()} in colour")
        picture = replace(picture, metadata=replace(picture.metadata, icc=None))
    return picture


@contextmanager
def _blaming(format: str) -> Iterator[None]:
    try:
        yield
    except (NrqError, ImportError, MemoryError):
        raise
    except Exception as error:  # metadata comes from an untrusted file, and the libraries refuse it in many ways
        raise PictureError(f"cannot be written as {format.upper()}: {' '.join(str(error).split())}") from error


def _check_pages(picture: Picture) -> None:
    """A .nrq file stores once what its pages share, but each page that is written gets a copy."""
    pages = [frame.page for frame in picture.frames]
    profiles, tags = sum(len(page.icc or b"") for page in pages), sum(len(page.exif or b"") for page in pages)
    if profiles > MOST_PROFILE_BYTES or tags > limits.MAX_METADATA_BYTES:
        raise LimitError("its pages have too much metadata for one file: take single frames with --frame")


def _with_true_xmp(metadata: Metadata, row: Format, notes: list[str]) -> Metadata:
    """It declares no part of the file that it came from. A writer declares those that it writes."""
    if not (row.has(Feature.XMP) and (metadata.xmp or metadata.extended_xmp)):
        return metadata
    from nrq.imaging import extended_xmp, xmp_claims

    metadata, parts = xmp_claims.taken(metadata)
    notes += xmp_claims.stale(parts)
    return metadata if row.has(Feature.EXTENDED_XMP) else extended_xmp.joined(metadata, notes)


def _obstacles(picture: Picture, row: Format) -> Iterator[str]:
    frames = picture.frames
    needs = {
        Feature.ANIMATION: picture.is_animation,
        Feature.PAGES: len(frames) > 1 and not picture.is_animation,
        Feature.ALPHA: any(frame.has_alpha for frame in frames),
        Feature.CMYK: any(frame.colour is Colour.CMYK for frame in frames),
        Feature.SIGNED: any(frame.signed for frame in frames),
    }
    yield from (feature.value for feature, needed in needs.items() if needed and not row.has(feature))
    if (depth := max(frame.depth for frame in frames)) > row.max_depth:
        yield f"{depth}-bit samples"
    if max(max(frame.samples.shape[:2]) for frame in frames) > row.max_side:
        yield f"more than {row.max_side:,} pixels a side"


def _of_pages(picture: Picture) -> list[Feature]:
    pages = [frame.page for frame in picture.frames]
    present = {
        Feature.BAND: any(page.has_band for page in pages),
        Feature.PAGE_ICC: any(page.icc for page in pages),
        Feature.PAGE_TAGS: any(page.exif for page in pages),
    }
    return [feature for feature, value in present.items() if value]


def _described(metadata: Metadata) -> list[Feature]:
    chunks = dict(metadata.png_colour).keys()
    present = {
        Feature.ICC: metadata.icc,
        Feature.EXIF: metadata.exif,
        Feature.XMP: metadata.xmp,
        Feature.PNG_COLOUR: chunks - {"cICP", pixel_shape.CHUNK, *LIGHT_CHUNKS},
        Feature.CICP: "cICP" in chunks,
        Feature.TEXT: any(keyword != COMMENT for keyword, _ in metadata.text),
        Feature.COMMENT: metadata.comment,
        Feature.DPI: metadata.dpi,
        Feature.PIXEL_SHAPE: pixel_shape.densities(metadata),
        Feature.LIGHT_LEVELS: chunks & LIGHT_CHUNKS,
        Feature.PHOTOSHOP: metadata.photoshop,
        Feature.EXTENDED_XMP: metadata.extended_xmp,
        Feature.SEGMENTS: metadata.segments,
    }
    return [feature for feature, value in present.items() if value]
