"""Adds the golden files that are missing from formats/golden. It never rewrites one: they stand for released files."""

import dataclasses
import hashlib
import json
import zlib
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from skimage import data

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file
from nrq.imaging.picture import Colour, Frame, Metadata, Picture, sample_type
from nrq.methods import table
from nrq.methods.mixture.header import MAP_SIDES, Header

FOLDER = Path(__file__).parents[1] / "formats" / "golden"
MANIFEST = FOLDER / "manifest.json"
EXACT_METHODS = ("mixture", "lossless")  # the others keep their pixels in a PNG, to be matched within one level
CODEBOOK = "own-codebook.nrqc"

Cases = Iterator[tuple[str, Callable[[], bytes]]]

PHOTO = data.astronaut()[80:180, 170:300]  # type: ignore[no-untyped-call]  # NASA's, in the public domain
SMALL = PHOTO[10:37, 20:55]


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
    return {"frames": frames, "plays": picture.plays, "metadata": metadata}


def frame_of(samples: Any, depth: int = 8, colour: Colour | None = None, **others: Any) -> Frame:
    """From 8-bit samples, scaled to `depth`."""
    scaled = np.atleast_3d(samples).astype(np.uint32) * ((1 << depth) - 1) // 255
    colour = colour or (Colour.GREY if scaled.shape[2] < 3 else Colour.RGB)
    return Frame(scaled.astype(sample_type(depth)), colour, depth, **others)


def coded(*frames: Frame, metadata: Metadata | None = None, plays: int = 0, **options: Any) -> Callable[[], bytes]:
    return lambda: encode_picture(Picture(frames, metadata or Metadata(), plays), EncodeOptions(**options))


def glyphs() -> Any:
    dice = np.random.default_rng(0)
    shapes = np.pad(dice.choice([0, 0, 2, 3], (4, 8, 5)), ((0, 0), (2, 2), (1, 1)))
    page = np.block([[shapes[index] for index in line] for line in dice.integers(0, 4, (6, 14))])
    return 250 - page[..., None] * np.where(np.arange(len(page))[:, None, None] < 36, [80, 80, 80], [10, 70, 60])


def is_allowed(make: Callable[[], bytes]) -> bool:
    """Not every setting suits both modes, or encoding."""
    try:
        make()
    except nrq.OptionError:
        return False
    return True


def every_method() -> Cases:
    """Each in grey, colour and 16 bits, as published too, and with every choice of every setting."""
    for row in table.METHODS:
        for paper in (False, True) if "paper" in row.method.traits.options else (False,):
            name, case = row.name + "-paper" * paper, partial(coded, method=row.name, paper=paper)
            yield f"{name}-grey", case(frame_of(SMALL[..., 1]))
            yield f"{name}-rgb", case(frame_of(SMALL))
            yield f"{name}-grey16", case(frame_of(SMALL[:9, :11, 1], 16))
            for quality in (10, 100) if "quality" in row.method.traits.options else ():
                yield f"{name}-q{quality}", case(frame_of(SMALL[..., 1]), quality=quality)
            defaults = row.method.default_settings(paper)
            for field in dataclasses.fields(defaults):
                values = (False, True) if isinstance(field.default, bool) else field.metadata["choices"] or ()
                for value in values:
                    variant = case(frame_of(SMALL[..., 1]), settings={field.name: value})
                    if value != getattr(defaults, field.name) and is_allowed(variant):
                        yield f"{name}-{field.name}-{value}".lower().replace("_", "-"), variant
    published = partial(coded, frame_of(SMALL[..., 1]), paper=True)
    for order in range(2, 6):
        yield f"ncp-vq-paper-order-{order}", published(method="ncp-vq", settings={"order": order})
    yield "nrq-cvq-paper-three-stages", published(method="nrq-cvq", settings={"stages": 3, "codewords": "2,4,4"})
    yield "nrq-cvq-paper-variable-rate", published(method="nrq-cvq", settings={"distortion": 2, "codewords": "2,4"})


def exact_methods() -> Cases:
    noise = np.random.default_rng(0).integers(0, 256, (6, 7, 3))
    greys = np.where(PHOTO[:70, :70, 1] > 150, 255, PHOTO[:70, :70, 1])
    for name in EXACT_METHODS:
        case = partial(coded, method=name)
        for depth in (1, 2, 4, 10, 12, 16):
            yield f"{name}-rgb{depth}-bit", case(frame_of(SMALL[:12, :14], depth))
        yield f"{name}-one-pixel", case(frame_of(SMALL[:1, :1]))
        yield f"{name}-signed16", case(frame_of(SMALL[:12, :14, 1], 16, signed=True))
        yield f"{name}-grey-alpha", case(frame_of(SMALL[:12, :14, :2]))
        yield f"{name}-rgba", case(frame_of(SMALL[:12, :14, [0, 1, 2, 0]]))
        yield f"{name}-cmyk-alpha", case(frame_of(SMALL[:12, :14, [0, 1, 2, 0, 1]], colour=Colour.CMYK))
        yield f"{name}-two-tiles", case(frame_of(np.tile(PHOTO[:2, :, 1], (1, 9)) // 16 * 16))
        yield f"{name}-text", case(frame_of(glyphs()))
        yield f"{name}-noise", case(frame_of(noise))
        yield f"{name}-sixteen-greys", case(frame_of(greys, 4))
    yield "lossless-photograph-effort9", coded(frame_of(PHOTO[:64, :72]), lossless=True, effort=9)
    yield "lossless-max-error3", coded(frame_of(SMALL), max_error=3)
    for effort, tune in ((1, "psnr"), (5, "visual"), (7, "visual"), (9, "psnr")):
        yield f"mixture-{tune}-effort{effort}", coded(frame_of(PHOTO), quality=45, effort=effort, tune=tune)
    yield "mixture-escapes", coded(frame_of(SMALL[:12, :14], 16), method="mixture", psnr=68)
    for side in MAP_SIDES:
        yield f"mixture-random-stream-map{side}", partial(random_stream, side)


def random_stream(map_side: int) -> bytes:
    """Reaches what no encoder would write: every split, slope and step, and values that saturate."""
    dice = np.random.default_rng(map_side)
    rows = [tuple(dice.integers(-100, 100, count).tolist()) for count in (3, 3, 3, 2, 4, 4)]
    header = Header(500, 3, map_side, False, -7, tuple(rows[:3]), rows[3], (rows[4], rows[5]))
    plain = file.read(coded(frame_of(PHOTO[:40, :70]), method="mixture")())
    frame = dataclasses.replace(plain.frames[0], tiles=((bytes(header) + dice.bytes(4000),),))
    return file.write(dataclasses.replace(plain, frames=(frame,)))


def container() -> Cases:
    tiny, case = frame_of(SMALL[:4, :5]), partial(coded, lossless=True)
    sections: dict[str, Any] = {
        "icc": bytes(range(16)) * 20,
        "exif": b"II*\0\x08\0\0\0\0\0\0\0\0\0",
        "xmp": b"<x:xmpmeta/>",
        "png_colour": (("gAMA", b"\0\0\xb1\x8f"),),
        "text": (("Title", "\N{SNOWMAN}"),),
        "dpi": (300.0, 72.5),
    }
    for name, content in sections.items():
        yield f"section-{name.replace('_', '-')}", case(tiny, metadata=Metadata(**{name: content}))
    yield "section-unknown-skippable", lambda: with_section(case(tiny)(), 100)
    yield "section-padding", lambda: with_section(case(tiny)(), 0)
    timed = [frame_of(SMALL[top : top + 4, :5], duration=Fraction(top + 1, 25)) for top in range(3)]
    yield "animation-played-twice", case(*timed, plays=2)
    yield "pages-of-different-kinds", coded(tiny, frame_of(SMALL[:7, :3, 1], 16), method="mixture")
    yield "planes-with-alpha", coded(frame_of(SMALL[:12, :14, [0, 1, 2, 0]]), method="wavelet")
    for name, embed in (("codebook-named", False), ("codebook-embedded", True)):
        yield name, coded(frame_of(SMALL[..., 1]), paper=True, codebook=FOLDER / CODEBOOK, embed_codebook=embed)


def with_section(content: bytes, section: int) -> bytes:
    body = content[: -file.CHECKSUM_BYTES] + bytes([section, 3, 1, 2, 3])
    return body + zlib.crc32(body).to_bytes(file.CHECKSUM_BYTES, "little")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    manifest = json.loads(MANIFEST.read_text()) if MANIFEST.exists() else {"codebooks": {}, "files": {}}
    if not (FOLDER / CODEBOOK).exists():
        book = nrq.train_codebook([PHOTO], method="edge-cvq", paper=True, settings={"codewords": 64})
        book.save(FOLDER / CODEBOOK)
    for path in (*sorted(lookup.FOLDER.glob("*.nrqc")), FOLDER / CODEBOOK):
        manifest["codebooks"].setdefault(path.name, nrq.Codebook.load(path).id)

    known = {entry["bytes"] for entry in manifest["files"].values()}
    for name, make in (*every_method(), *exact_methods(), *container()):
        if name in manifest["files"] or digest(content := make()) in known:
            continue
        picture = decode_picture(content, codebook=FOLDER / CODEBOOK)
        exact = table.by_id(file.read(content).method_id).name in EXACT_METHODS
        with (FOLDER / f"{name}.nrq").open("xb") as output:
            output.write(content)
        if not exact:
            Image.fromarray(picture.frames[0].samples.squeeze()).save(FOLDER / f"{name}.png", optimize=True)
        manifest["files"][name] = {"bytes": digest(content), **summary(picture, exact)}
        known.add(digest(content))
    lines = (f'  "{name}": {json.dumps(entry)}' for name, entry in sorted(manifest["files"].items()))
    codebooks, files = json.dumps(manifest["codebooks"], indent=2), ",\n".join(lines)
    MANIFEST.write_text(f'{{"codebooks": {codebooks},\n"files": {{\n{files}\n}}}}\n')


if __name__ == "__main__":
    main()
