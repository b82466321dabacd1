"""The page: an introduction, then a marked section for each paper."""

import re
from collections.abc import Mapping

PAPERS = ("asif_moura", "balram_moura", "lee_chen", "lewis_knowles", "effros_chou_gray")

INTRODUCTION = """\
# The papers, reproduced

`make papers CORPUS=...` writes this page. It trains codebooks, encodes real files and decodes them again. To redo one
section, run `python -m scripts.papers CORPUS --only NAME`.

Each table sets a paper's own value beside `--paper`, our reading of the paper's codec, and beside our best, the same
method without that flag. No paper fixes every detail: each method's page lists where `--paper` guesses or departs. A
rate *as the paper counts* leaves out what that paper leaves out; a *file* rate is the whole `.nrq` file. PSNR is in dB,
with a peak of 255.

The pictures do not come with nrq, and the classic ones may not be redistributed, so this page shows none. A run saves
decoded crops in `out/papers/`. `CORPUS` is a folder of 8-bit PNG or WebP pictures, all read as grey
but the one from Kodak:

| In `CORPUS` | Holds here | Section |
| --- | --- | --- |
| `eval/classic/lena256.png` | Lena, 256x256 | `asif_moura`, `balram_moura` |
| `eval/classic/lena512.png` | Lena's luma, 512x512 | `lee_chen`, `lewis_knowles` |
| `eval/classic/lena512_green.png` | Lena's green channel, 512x512 | `lewis_knowles` |
| `eval/classic/airplane.png` | The luma of the F-16 ("Jet"), 512x512 | `lee_chen` |
| `eval/kodak/kodim23.png` | The parrots of the Kodak set, in colour | `asif_moura` |
| `train/classic/` | 12 other classic test pictures | `lee_chen` |
| `train/mr/`, `eval/mr/` | 75 and 5 sagittal MR slices, 256x256 | `effros_chou_gray` |
| `train/pages/`, `eval/pages/` | 6 and 2 scanned pages of *The Antiquary*, January 1901 | `effros_chou_gray` |
"""

_MARK = re.compile(r"^<!-- (\w+) -->\n", re.MULTILINE)


def updated(page: str, sections: Mapping[str, str]) -> str:
    """`page` with these sections put in or replaced, and the others kept."""
    _, *pieces = _MARK.split(page)
    merged = {**dict(zip(pieces[::2], pieces[1::2], strict=True)), **sections}
    return INTRODUCTION + "".join(f"\n<!-- {name} -->\n{merged[name].strip()}\n" for name in PAPERS if name in merged)
