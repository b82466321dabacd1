"""Turns pictures upright, once: the samples move, and the metadata that asked for it is reset.

`geometry` is imported where it is used: a picture with no orientation should not pay for it at start-up.
"""

from dataclasses import replace

from nrq.imaging.picture import Frame, Metadata, Picture

ORIENTATION_TAG = 0x0112
ENTRY_BYTES = 12


def upright(picture: Picture, orientation: int | None = None) -> Picture:
    """By the metadata's orientation, unless the file's container gives one."""
    if orientation in (None, 1) and not _may_hold_orientation(picture.metadata):
        return picture
    orientation = orientation or orientation_of(picture.metadata)
    notes = list(picture.notes)
    height, width = picture.frames[0].samples.shape[:2]
    metadata = turn_metadata(picture.metadata, orientation, (width, height), notes)
    frames = tuple(turn(frame, orientation) for frame in picture.frames)
    sides = tuple(replace(side, frame=turn(side.frame, orientation)) for side in picture.sides)
    return replace(picture, frames=frames, metadata=metadata, notes=tuple(notes), sides=sides)


def _may_hold_orientation(metadata: Metadata) -> bool:
    in_text = any(keyword.endswith(":Orientation") for keyword, _ in metadata.text)
    return in_text or any((metadata.exif, metadata.xmp, metadata.extended_xmp, metadata.photoshop))


def turn(frame: Frame, orientation: int) -> Frame:
    """Applies an EXIF orientation, as a view of the same samples."""
    samples = frame.samples.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else frame.samples
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return replace(frame, samples=samples)


def orientation_of(metadata: Metadata) -> int:
    """EXIF's, or failing that XMP's. ImageMagick's copy in a PNG text counts only where EXIF itself is gone."""
    from nrq.imaging.geometry import exif, properties, xmp

    in_exif = exif.orientation_of(metadata.exif) if metadata.exif else None
    in_text = None if metadata.exif else properties.orientation_of(metadata.text)
    return in_exif or xmp.orientation_of(metadata.xmp or b"") or in_text or 1


def turn_metadata(metadata: Metadata, orientation: int, stored: tuple[int, int] | None, notes: list[str]) -> Metadata:
    """For a picture that had the `stored` size before it was turned. What cannot be turned is added to `notes`."""
    from nrq.imaging.geometry import Change, changed

    return changed(metadata, Change(orientation if 1 <= orientation <= 8 else 1, stored, notes=notes))


def take_orientation(metadata: Metadata) -> tuple[Metadata, int]:
    """The metadata of the upright picture, and the orientation that it had."""
    orientation = orientation_of(metadata)
    return turn_metadata(metadata, orientation, None, []), orientation
