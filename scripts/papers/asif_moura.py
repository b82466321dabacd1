"""Asif and Moura 1996: Tables I and II, and the comparisons of figs. 9 and 12."""

from pathlib import Path
from typing import Any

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
    standard = {bpp: _published(lena, sizes) for bpp, (sizes, *_) in TABLE_II.items()}
    causal = {bpp: _published(lena, sizes, predictor="causal") for bpp, (sizes, *_) in TABLE_II.items()}
    best = {bpp: _best(lena, bpp) for bpp in TABLE_II}
    jpegs = {bpp: jpeg(lena, bpp) for bpp in TABLE_II}
    practical = _published(lena, (2, 4), version="practical")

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
    return section(
        "## Asif and Moura 1996: `nrq-cvq`",
        "The picture is Lena at 256x256, which no codebook of ours has seen. It is close to the paper's but not the\n"
        "same. The paper counts only indices and selectors: not the tree, the means or the codebooks.",
        "### Table I: model parameters",
        _table_i(standard[0.188], practical, causal[0.188]),
        "The paper prints the causal horizontal and vertical coefficients the other way round; this order is Balram\n"
        "and Moura's, and agrees with ours on which is larger.",
        "### Table II: PSNR",
        "Our best is given the paper's rate as a bound on the whole file.",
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
        "As printed, the codec does not reach its own table. It picks codewords to fit the error image, and synthesis\n"
        "then amplifies their low-frequency error, about 16 times at DC. Our best picks them by their effect on the\n"
        "picture. Its rivals, here and below, use the codebook that was trained for the noncausal field.",
        plot(figures / "asif_moura.png", "Lena, 256x256", curves),
        "### Figs. 9 and 12: the other versions",
        "The paper shows these as pictures, with no PSNR.",
        _other_versions(lena, practical),
        crops("asif_moura", pictures, FACE),
    )


_COLUMNS = ["`--paper`", "counted bpp", "file bpp", "Our best", "counted bpp", "file bpp"]


def _published(pixels: Pixels, sizes: tuple[int, ...], **settings: Any) -> Result:
    return code(pixels, method="nrq-cvq", paper=True, settings={"codewords": sizes, **settings})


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
        ["Leaves of the quadtree (from the text)", 521, standard.info.details["leaves"]],
    ]
    return table(["", "Paper", "`--paper`"], rows)


def _other_versions(lena: Pixels, practical: Result) -> str:
    one_stage = {"quadtree": False, "stages": 1}
    rows: list[list[Any]] = [
        ["0.188", "Practical NRQ/CVQ", *_cells(practical), None, None, None],
        [
            "0.375",
            "Noncausal prediction, one-stage VQ",
            *_cells(_published(lena, (64,), **one_stage), _best(lena, 0.375, **one_stage)),
        ],
        [
            "0.375",
            "QCVQ alone",
            *_cells(_published(lena, (4, 16), predictor="none"), _best(lena, 0.375, predictor="none")),
        ],
    ]
    return table(["Paper's rate", "Codec", *_COLUMNS], rows)
