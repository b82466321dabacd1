"""Keeps what metadata says of sizes and places true when a picture is turned or cropped.

Each kind of metadata is patched where it stands, so that all else in it stays byte for byte.
"""

import sys
from dataclasses import replace

from nrq.imaging import pixel_shape
from nrq.imaging.geometry import exif, photoshop, properties, xmp
from nrq.imaging.geometry.change import Change, Size
from nrq.imaging.picture import Metadata, Picture

__all__ = ["Change", "changed", "of_crop"]


def changed(metadata: Metadata, change: Change) -> Metadata:
    """Every copy of the orientation is reset. What cannot follow the picture is added to the change's notes."""
    packet = metadata.xmp and xmp.changed(metadata.xmp, change)
    extension = metadata.extended_xmp and xmp.changed(metadata.extended_xmp, change)
    if packet and extension != metadata.extended_xmp:  # the packet names it by its digest
        from nrq.imaging import extended_xmp

        if extended_xmp.guid_in(packet):
            packet = extended_xmp.fitted(Metadata(xmp=packet, extended_xmp=extension), sys.maxsize, []).xmp
    if change.swaps and (densities := pixel_shape.densities(metadata)):
        metadata = pixel_shape.with_densities(metadata, *densities[::-1])
    return replace(
        metadata,
        exif=metadata.exif and exif.changed(metadata.exif, change),
        xmp=packet,
        extended_xmp=extension,
        photoshop=metadata.photoshop and photoshop.changed(metadata.photoshop, change),
        text=properties.changed_texts(metadata.text, change),
        dpi=metadata.dpi and change.extent(*metadata.dpi),
    )


def of_crop(picture: Picture, corner: tuple[int, int], size: Size) -> Picture:
    """For a picture whose samples are cropped already. Tags that pages share are changed once."""
    change = Change(cropped=size, notes=list(picture.notes), corner=corner)
    metadata = changed(picture.metadata, change)
    tags = {own: own and exif.changed(own, change) for own in dict.fromkeys(each.page.exif for each in picture.frames)}
    frames = tuple(replace(each, page=replace(each.page, exif=tags[each.page.exif])) for each in picture.frames)
    return replace(picture, frames=frames, metadata=metadata, notes=tuple(change.notes))
