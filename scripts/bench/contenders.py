"""Codecs by name: a rival's, or `nrq:KEY=VALUE,...` with the API's keywords and the method's settings."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import click
from PIL import AvifImagePlugin

import nrq
from nrq.codec.options import EncodeOptions
from nrq.imaging.rivals import LOSSY, Rival

LADDER = (12, 22, 32, 42, 52, 62, 72)
KEYWORDS: dict[str, Callable[[str], Any]] = {
    "method": str,
    "tune": str,
    "effort": int,
    "codebook": nrq.Codebook.load,
    "paper": lambda text: text in ("1", "true", "yes"),
}

AvifImagePlugin.DEFAULT_MAX_THREADS = 1  # the decoder has no keyword for it


def is_ours(name: str) -> bool:
    return name.partition(":")[0] == "nrq"


def expanded(names: Iterable[str]) -> Iterator[str]:
    """`nrq:effort=1+9` stands for `nrq:effort=1` and `nrq:effort=9`."""
    for name in names:
        choices = [[f"{key}={value}" for value in values.split("+")] for key, values in _pairs(name).items()]
        yield from ("nrq:" + ",".join(choice) for choice in product(*choices)) if choices else [name]


def contender(name: str, rivals: Mapping[str, Rival] = LOSSY, threads: int = 1, **more: Any) -> Rival:
    """`more` holds keywords of the API that the name does not."""
    if not is_ours(name):
        if name not in rivals:
            raise click.UsageError(f"unknown codec {name!r}: choose from nrq, {', '.join(rivals)}")
        return rivals[name]
    keywords: dict[str, Any] = (
        keywords_of(name) | {"threads": threads, **more} | ({} if rivals is LOSSY else {"lossless": True})
    )
    takes_quality = "quality" in EncodeOptions(**keywords).row.method.traits.options
    ladder = tuple(map(float, _pairs(name)["q"].split("/"))) if "q" in _pairs(name) else LADDER
    return Rival(
        name,
        lambda pixels, quality: nrq.encode(pixels, quality if takes_quality else None, **keywords),
        lambda data: nrq.decode(data, codebook=keywords.get("codebook"), threads=threads),
        ladder if takes_quality else (100,),
        max_depth=16,
    )


def keywords_of(name: str) -> dict[str, Any]:
    pairs = _pairs(name)
    settings = {key: value for key, value in pairs.items() if key not in (*KEYWORDS, "q")}
    return {key: KEYWORDS[key](pairs[key]) for key in pairs.keys() & KEYWORDS} | {"settings": settings or None}


def default_quality(name: str) -> float:
    return EncodeOptions(**keywords_of(name)).row.method.traits.default_quality


def _pairs(name: str) -> dict[str, str]:
    items = (item.partition("=") for item in name.partition(":")[2].split(",") if item)
    return {key: value or "1" for key, _, value in items} if is_ours(name) else {}
