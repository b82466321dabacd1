"""Keeps a description of a stack true to the pages that are written."""

from collections.abc import Sequence

from nrq.imaging.picture import Frame
from nrq.imaging.tags import imagej
from nrq.imaging.tags.directories import ASCII, Directory, Entry
from nrq.imaging.tags.imagej import DESCRIPTION


def fit(tags: Directory, frames: Sequence[Frame], notes: list[str], chosen: int = 0, cropped: bool = False) -> None:
    description = tags.data(DESCRIPTION).rstrip(b"\0")
    if description.startswith(imagej.SIGNATURES):
        imagej.fit(tags, len(frames), chosen, cropped, notes)
    elif description.rstrip().endswith(b"OME>"):
        from nrq.imaging.tags import ome

        fitted = ome.fitted(description, frames, chosen, cropped, notes)
        if fitted is None:
            del tags.entries[DESCRIPTION]
        elif fitted != description:
            tags.entries[DESCRIPTION] = Entry(ASCII, fitted + b"\0")
