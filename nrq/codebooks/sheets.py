"""Pictures <-> the sheets of a codebook, from which payloads may copy (formats/references.md).

    from_arrays(method_id, arrays | sheets.as_arrays([sheets.exact(toolbar), sheets.lossy(background, 80, base)]))

Every sheet is decoded when its codebook is opened. `exact` makes the smaller codebook, and `packed` the quicker one.
"""

from dataclasses import replace

from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture
from nrq.codec.options import EncodeOptions
from nrq.codec.passes import PictureCoder
from nrq.container import sheets
from nrq.container.codebook import Codebook
from nrq.container.sheets import as_arrays
from nrq.imaging.picture import Frame, Page, Picture

__all__ = ["as_arrays", "exact", "frames_of", "lossy", "packed"]


def exact(frame: Frame, effort: int | None = None, threads: int | None = None) -> bytes:
    return _coded(frame, EncodeOptions(lossless=True, effort=effort, threads=threads), 0)


def packed(frame: Frame, deflate: bool = True) -> bytes:
    """Exact too, but at most deflated."""
    return sheets.write_packed(frame, deflate)


def lossy(frame: Frame, quality: float, base: Codebook, effort: int | None = None, threads: int | None = None) -> bytes:
    """For a codebook that names `base`. It is tuned for PSNR, since it serves as a prediction."""
    return _coded(frame, EncodeOptions(codebook=base, tune="psnr", effort=effort, threads=threads), quality)


def frames_of(codebook: Codebook, threads: int | None = None) -> list[Frame]:
    """The sheets as payloads see them."""
    base = lookup.base_of(codebook)
    return [
        sheet.unpacked() if sheet.is_packed else decode_picture(sheet.data, codebook=base, threads=threads).frames[0]
        for sheet in sheets.read(codebook)
    ]


def _coded(frame: Frame, options: EncodeOptions, quality: float) -> bytes:
    return PictureCoder(Picture((replace(frame, duration=None, page=Page()),)), options)(quality).data
