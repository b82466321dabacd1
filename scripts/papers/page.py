"""The page: an introduction, then a marked section for each paper."""

import re
from collections.abc import Mapping

PAPERS = ("asif_moura", "balram_moura", "lee_chen", "lewis_knowles", "effros_chou_gray")

INTRODUCTION = """\
# The papers, reproduced

`make papers CORPUS=...` writes this page. It trains codebooks, encodes real files and decodes them again. To redo one
section, run `python -m scripts.papers CORPUS --only NAME`.

Each table sets a paper's own value beside `--paper`, the method as published, and beside our best, the same method
without that flag. A rate *as the paper counts* leaves out what that paper leaves out; a *file* rate is the whole `.nrq`
file. PSNR is in dB, with a peak of 255. The test pictures may not be redistributed, so their decoded crops go to
`out/papers/`.
"""

_MARK = re.compile(r"^<!-- (\w+) -->\n", re.MULTILINE)


def updated(page: str, sections: Mapping[str, str]) -> str:
    """`page` with these sections put in or replaced, and the others kept."""
    _, *pieces = _MARK.split(page)
    merged = {**dict(zip(pieces[::2], pieces[1::2], strict=True)), **sections}
    return INTRODUCTION + "".join(f"\n<!-- {name} -->\n{merged[name].strip()}\n" for name in PAPERS if name in merged)
