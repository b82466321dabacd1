"""The golden files in formats/golden, and what their manifest says of each."""

import hashlib
from pathlib import Path
from typing import Any

from nrq.codec.decoding import original_jpeg, stored_preview
from nrq.container import file
from nrq.imaging.picture import Picture

FOLDER = Path(__file__).parents[2] / "formats" / "golden"
MANIFEST, REJECTED = FOLDER / "manifest.json", FOLDER / "rejected"
EXACT_METHODS = ("mixture", "lossless")  # the others keep their pixels in a PNG, to be matched within one level
CODEBOOK, SHEETS = "own-codebook.nrqc", "mixture2-sheets.nrqc"


def codebook_beside(name: str) -> Path | None:
    """That of the golden file with this name, if it is neither built in nor embedded."""
    return FOLDER / CODEBOOK if name == "codebook-named" else FOLDER / SHEETS if name.endswith("-beside") else None


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def summary(picture: Picture, exact: bool) -> dict[str, Any]:
    """All that a decoded picture says, with hashes for its samples and metadata."""
    frames = [
        f"{'x'.join(map(str, frame.samples.shape))} {frame.colour.name} {'s' if frame.signed else 'u'}{frame.depth}"
        + (f" {frame.duration}s" if frame.duration is not None else "")
        + (f" {digest(frame.samples.astype('<u2').tobytes())}" if exact else "")
        for frame in picture.frames
    ]
    metadata = {key: digest(ascii(value).encode()) for key, value in vars(picture.metadata).items() if value}
    for number, frame in enumerate(picture.frames):
        metadata |= {
            f"page {number} {key}": digest(ascii(value).encode()) for key, value in vars(frame.page).items() if value
        }
    sides = {side.kind.value: summary(Picture((side.frame,), side.metadata), exact) for side in picture.sides}
    return {"frames": frames, "plays": picture.plays, "metadata": metadata, **sides}


def preview_summary(content: bytes) -> dict[str, Any]:
    """Empty if the file has no valid preview."""
    picture = stored_preview(content)
    return {"preview": summary(picture, exact=True)} if picture else {}


def jpeg_summary(content: bytes) -> dict[str, Any]:
    """Of a file of method `jpeg`, whose pixels are not specified: its frames' headers, and a hash of the JPEG."""
    headers = (frame.header for frame in file.read(content).frames)
    frames = [f"{each.height}x{each.width}x{each.colour.value} {each.colour.name} u{each.depth}" for each in headers]
    return {"frames": frames, "original": digest(original_jpeg(content) or b"")}
