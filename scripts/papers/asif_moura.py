"""Asif and Moura 1996: Tables I and II, and the comparisons of fig. 9; and what the default's quadtree gains."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from scripts.papers.asif_moura_readings import Sizes, published, readings
from scripts.papers.coding import Pixels, Result, code, grey
from scripts.papers.moura import counted, jpeg, listed, rates
from scripts.papers.report import crops, plot, section, table

# By rate: the stages' codebook sizes, then the PSNR of NRQ/CVQ, JPEG and DPCM/QCVQ.
TABLE_II = {
    0.188: ((2, 4), 26.91, 24.14, 24.93),
    0.375: ((4, 16), 30.05, 28.71, 26.66),
    0.5: ((8, 32), 31.73, 30.01, 27.13),
}
FACE = (96, 96, 96, 96)


def reproduce(corpus: Path, figures: Path, cache: Path) -> str:
    lena = grey(corpus / "eval/classic/lena256.png")
    standard = {bpp: published(lena, sizes) for bpp, (sizes, *_) in TABLE_II.items()}
    causal = {bpp: published(lena, sizes, predictor="causal") for bpp, (sizes, *_) in TABLE_II.items()}
    best = {bpp: _best(lena, bpp) for bpp in TABLE_II}
    jpegs = {bpp: jpeg(lena, bpp) for bpp in TABLE_II}
    practical = published(lena, (2, 4), version="practical")

    curves = {
        "paper: NRQ/CVQ": [(bpp, row[1]) for bpp, row in TABLE_II.items()],
        "--paper, as the paper counts": [(counted(result), result.psnr) for result in standard.values()],
        "--paper, file": [(result.bpp, result.psnr) for result in standard.values()],
        "our best, file": [(result.bpp, result.psnr) for result in best.values()],
        "JPEG, file": [point[:2] for point in jpegs.values()],
    }
    pictures = {
        "original": lena,
        "JPEG": jpegs[0.188][2],
        "DPCM/QCVQ": causal[0.188].decoded,
        "standard": standard[0.188].decoded,
        "practical": practical.decoded,
        "our best": best[0.188].decoded,
    }
    crops("asif_moura", pictures, FACE)
    with Image.open(corpus / "eval/kodak/kodim23.png") as image:
        parrots = np.asarray(image.convert("RGB"))
    ladder = [sizes for sizes, *_ in TABLE_II.values()]
    return section(
        "## Asif and Moura 1996: `nrq-cvq`",
        "The picture is Lena at 256x256, which no codebook of ours has seen. It is close to the paper's but not the\n"
        "same. The paper counts only indices and selectors: not the tree, the means or the codebooks.",
        "### Table I: model parameters",
        _table_i(standard[0.188], practical, causal[0.188]),
        "The paper prints the causal horizontal and vertical coefficients the other way round; this order is Balram\n"
        "and Moura's, and agrees with ours on which is larger.",
        "### Table II: PSNR",
        "`--paper` has codebooks of 2 + 4, 4 + 16 and 8 + 32 codewords, and `break_even=true`: as in the paper, the\n"
        "selector drops just enough blocks to pay for its own bits, so the counted rates are the paper's. Our best is\n"
        "given that rate as a bound on the whole file. With another predictor, here and below, it still uses the\n"
        "codebook that was trained for the noncausal field.",
        table(
            ["Paper's rate", "Codec", "Paper", *_COLUMNS],
            [
                row
                for bpp, (_, noncausal_psnr, _, causal_psnr) in TABLE_II.items()
                for row in (
                    [str(bpp), "NRQ/CVQ", noncausal_psnr, *_cells(standard[bpp], best[bpp])],
                    [None, "DPCM/QCVQ", causal_psnr, *_cells(causal[bpp], _best(lena, bpp, predictor="causal"))],
                )
            ],
        ),
        table(
            ["Paper's rate", "JPEG in the paper", "JPEG here", "file bpp"],
            [[str(bpp), row[2], jpegs[bpp][1], f"{jpegs[bpp][0]:.3f}"] for bpp, row in TABLE_II.items()],
        ),
        plot(figures / "asif_moura.png", "Lena, 256x256", curves),
        "### Other readings of the paper",
        _READINGS,
        table(
            ["Reading", "Means", *(f"PSNR at {bpp}" for bpp in TABLE_II)],
            [["The paper", 521, *(row[1] for row in TABLE_II.values())], *readings(lena, ladder)],
        ),
        _FINDINGS,
        "### Fig. 9: each part alone",
        _FIGURE_9,
        _figure_9(lena[64:192, 64:192]),
        _FIGURE_9_FINDINGS,
        "### The default's quadtree",
        _quadtree(lena, parrots),
        _QUADTREE,
    )


_COLUMNS = ["`--paper`", "counted bpp", "file bpp", "Our best", "counted bpp", "file bpp"]


def _best(pixels: Pixels, bpp: float, **settings: Any) -> Result:
    return code(pixels, method="nrq-cvq", bpp=bpp, settings=settings)


def _cells(*results: Result) -> list[Any]:
    return [cell for result in results for cell in (result.psnr, *rates(result))]


def _table_i(standard: Result, practical: Result, causal: Result) -> str:
    def found(result: Result) -> str:
        return listed(result.info.details["coefficients"])

    rows: list[list[Any]] = [
        ["Maximum likelihood: horizontal, vertical", "0.114, 0.384", found(standard)],
        ["Approximate: horizontal, vertical", "0.243, 0.247", found(practical)],
        ["Causal: horizontal, vertical, diagonal", "0.666, 0.863, -0.557", found(causal)],
        ["Mean", 94.25, standard.info.details["mean"]],
        ["Blocks of the quadtree (from the text)", 521, standard.info.details["leaves"]],
    ]
    return table(["", "Paper", "`--paper`"], rows)


def _figure_9(face: Pixels) -> str:
    one_stage = {"quadtree": False, "stages": 1}
    versions: dict[str, tuple[Sizes, dict[str, Any]]] = {
        "NRQ/CVQ": ((4, 16), {}),
        "Noncausal prediction, one-stage VQ": ((64,), one_stage),
        "QCVQ alone": ((4, 16), {"predictor": "none"}),
    }
    results = {name: published(face, sizes, **settings) for name, (sizes, settings) in versions.items()}
    decoded = {name: result.decoded for name, result in results.items()}
    crops("asif_moura_figure_9", {"original": face, **decoded}, (0, 0, 128, 128))
    rows = [
        [name, result.info.details.get("leaves"), *_cells(result, _best(face, 0.375, **versions[name][1]))]
        for name, result in results.items()
    ]
    return table(["Codec", "Leaves", *_COLUMNS], rows)


def _quadtree(lena: Pixels, parrots: Pixels) -> str:
    rows = []
    for name, pixels, bpp in [("Lena", lena, 0.188), *(("Kodak 23, colour", parrots, bpp) for bpp in (0.1, 0.2, 0.5))]:
        without, default = _best(pixels, bpp, quadtree=False), _best(pixels, bpp)
        spent = [default.info.bits[part] for part in ("quadtree", "means")]
        rows.append([name, without.psnr, f"{without.bpp:.3f}", default.psnr, f"{default.bpp:.3f}", *spent])
    return table(["Picture", "`quadtree=false`", "file bpp", "Default", "file bpp", "Bits: tree", "means"], rows)


_READINGS = """
A cell has the paper's counted rate unless it names another. The two rows with a mean at every level
are computed without a file, since the format has no place for those means.
"""

_FINDINGS = """
No reading reaches the table, and a mean at every level gains too little to earn a setting. Only `gamma=0` comes
within 2 dB, at the lowest rate, by sending eight times the paper's means, none of them counted.

- **Guessed.** The paper gives the codebook sizes for 0.188 bpp. For 0.375 it calls 4 + 16 typical, and for 0.5 it says
  nothing. It gives only a range for `gamma`, and no design for the means' 3-bit quantiser.
- **The cause of our loss.** Codewords are picked to fit the error image, and synthesis then amplifies their
  low-frequency error, about 16 times at DC. Our best picks them by their effect on the picture. Whether the authors
  did anything of the kind, the paper does not say.
- **Unexplained: the gap to Table II.** The picture is an unlikely cause, since JPEG scores about the same on ours.
- **Unexplained: the 521 blocks.** No quadtree has 521 leaves, since each split adds three to the one or four roots. It
  could be a count of nodes under one root, which would suit a mean at every level. Either way it takes a `gamma` of
  about 1, twice the paper's highest, or the 128x128 picture below.
- **Unexplained: the practical version.** The paper finds it a little worse to the eye (Fig. 12); here it has the higher
  PSNR. Its interactions keep further from the edge of the parameter space, so synthesis amplifies less.
"""

_FIGURE_9 = """
The paper shows a 128x128 face at 0.375 bpp, with no PSNR, and finds the full codec the best to the eye. Ours is the
middle of the 256x256 picture.
"""

_FIGURE_9_FINDINGS = """
By PSNR, `--paper` does not bear the figure out: each part alone beats the full codec. The decoded pictures bear out
half of it. QCVQ alone shows its blocks, and the two noncausal codecs do not; but one-stage VQ looks no worse than the
full codec, which stays unexplained. Only our best ranks the full codec first.
"""

_QUADTREE = """
The means pay where large areas are smooth, as in colour planes and blurred backgrounds, and most at low rates. On a
picture as small and busy as Lena they do not pay: the encoder overestimates what they save, and they cost a little.
"""
