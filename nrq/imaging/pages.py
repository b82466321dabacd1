"""What a page has of its own, when it is taken out of its file or cropped."""

from dataclasses import replace

from nrq.imaging.picture import Page, Picture

STACK_SIGNS = (b"ImageJ=", b"SCIFIO=", b"OME>")


def excerpt(picture: Picture, chosen: int | None, cropped: bool) -> Picture:
    """Gives the right metadata to a picture that is only the page numbered `chosen` of its file, or is cropped."""
    frames, metadata, notes = picture.frames, picture.metadata, list(picture.notes)
    page = Page() if chosen is None else frames[0].page
    if chosen is not None:
        frames = (replace(frames[0], page=Page(has_band=page.has_band)),)
    if page.icc is not None:
        metadata = replace(metadata, icc=page.icc or None)
    if page.exif or any(sign in (metadata.exif or b"") for sign in STACK_SIGNS):
        from nrq.imaging.tags import resolution, stacks
        from nrq.imaging.tags.exif import Exif

        try:
            exif = Exif.parse(metadata.exif or page.exif or b"")
            stacks.fit(exif.tags, frames, notes, chosen or 0, cropped)
            if page.exif:
                exif = exif.overlaid(own := Exif.parse(page.exif))
                metadata = resolution.applied(metadata, own.tags) if resolution.ACROSS in own.tags.entries else metadata
            metadata = replace(metadata, exif=bytes(exif) or None)
        except ValueError:
            pass  # viewers ignore broken EXIF too
    return replace(picture, frames=frames, metadata=metadata, notes=tuple(notes))
