"""Lee and Chen 1997: Tables 1 to 4, and the comparison with JPEG of figures 4 to 6."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

import nrq
from nrq.imaging.metrics import psnr
from scripts.papers.coding import Pixels, Result, code, grey, pictures_in, trained
from scripts.papers.report import crops, plot, section, table

SIZES = (64, 128, 256, 512, 1024)
HEADLINE_SIZE = 512
PARTS = ("quadtree", "means", "classes", "addresses")
STEMS = {"Lena": "lena512", "Jet": "airplane"}

# A row for each of SIZES.
TABLE_1 = {  # bpp and PSNR
    "Lena": [(0.201, 30.70), (0.212, 31.20), (0.228, 31.69), (0.244, 32.12), (0.261, 32.45)],
    "Jet": [(0.207, 29.56), (0.220, 30.23), (0.237, 30.80), (0.254, 31.12), (0.273, 31.54)],
}
TABLE_2 = {"Lena": {"quadtree": 10684, "classes": 9030}, "Jet": {"quadtree": 10284, "classes": 9512}}
TABLE_3 = {
    "Lena": {
        "fixed": [22524] * 5,
        "huffman": [11249, 11056, 10986, 10965, 10838],
        "npnc": [12911, 12721, 12699, 12657, 12568],
    },
    "Jet": {
        "fixed": [19278] * 5,
        "huffman": [10517, 10383, 10257, 10160, 10125],
        "npnc": [11804, 11695, 11562, 11483, 11439],
    },
}
TABLE_4 = {
    "Lena": {
        "fixed": [27090, 31605, 36120, 40635, 45150],
        "huffman": [18092, 21791, 25558, 29493, 33061],
        "average": [22358, 25943, 30241, 34655, 39270],
        "npnc": [20160, 23136, 27253, 31565, 36157],
    },
    "Jet": {
        "fixed": [28536, 33292, 38048, 42804, 47560],
        "huffman": [20816, 24809, 28834, 32895, 36667],
        "average": [23783, 27572, 32207, 37049, 42140],
        "npnc": [22589, 26117, 30648, 35246, 40252],
    },
}
PAPERS_JPEG = {"Lena": (0.243, 30.94), "Jet": (0.267, 30.24)}
TITLES = {"fixed": "Fixed", "huffman": "Huffman", "average": "Average", "npnc": "NPNC"}


@dataclass(frozen=True)
class Run:
    """One picture and one size of codebook."""

    name: str
    place: int  # in SIZES
    codings: dict[str, Result]  # with --paper, by how means and addresses are coded
    ours: Result  # at the paper's rate

    @property
    def label(self) -> list[object]:
        return [self.name, SIZES[self.place]]

    @property
    def published(self) -> Result:
        return self.codings["npnc"]


def reproduce(corpus: Path, figures: Path, cache: Path) -> str:
    sources = pictures_in(corpus / "train" / "classic")
    books = [trained(cache, sources, method="edge-cvq", paper=True, settings={"codewords": size}) for size in SIZES]
    pictures = {name: grey(corpus / "eval" / "classic" / f"{stem}.png") for name, stem in STEMS.items()}
    runs = [_run(name, pixels, *numbered) for name, pixels in pictures.items() for numbered in enumerate(books)]
    lena = [run for run in runs if run.name == "Lena"]
    curves = {
        "paper": TABLE_1["Lena"],
        "--paper": [(run.published.bpp, run.published.psnr) for run in lena],
        "ours": [(run.ours.bpp, run.ours.psnr) for run in lena],
        "JPEG": [point for point in _jpeg_curve(pictures["Lena"]) if 0.18 < point[0] < 0.29],
    }
    headline = lena[SIZES.index(HEADLINE_SIZE)]
    decoded = {"original": pictures["Lena"], "--paper": headline.published.decoded, "ours": headline.ours.decoded}
    crops("lee_chen", decoded, (200, 200, 180, 180))
    return section(
        "## Lee and Chen 1997: `edge-cvq`",
        "`--paper` uses codebooks trained on `train/classic`, and a variance threshold of 58. Ours uses the built-in\n"
        "codebook, trained on `train/photos`, with `--bpp` at the paper's rate. It has 1,024 codewords a class in\n"
        "every row, so it matches the paper in rate only. Neither has seen the test pictures.\n"
        "[The method's page](methods/lee-chen.md) says how we read the paper, and what ours changes.",
        "### Table 1: rate and PSNR",
        _table_1(runs),
        "`--paper` falls short of the paper's PSNR with nearly the same blocks (Table 2). The likely cause is the\n"
        "training set: the paper does not name its twelve pictures. Its rival classifier and VBSVQ come from other\n"
        "papers, and are not implemented.",
        "### Table 2: where the bits go",
        "Each cell is the paper's count / `--paper`.",
        table(["Picture", "Codewords", *map(str.title, PARTS)], map(_composition, runs)),
        f"Ours, at the rate that the paper has with {HEADLINE_SIZE} codewords:",
        table(
            ["Picture", "File bpp", *map(str.title, PARTS)],
            [_our_composition(run) for run in runs if SIZES[run.place] == HEADLINE_SIZE],
        ),
        "### Table 3: bits for the means",
        "Each cell is the paper's count / `--paper`. As in the paper, Huffman tables are not counted. The paper gives\n"
        "12,657 here and 12,675 in Table 2 for Lena at 512 codewords; its total fits the first.",
        _codings(runs, TABLE_3, "means"),
        "### Table 4: bits for the addresses",
        _codings(runs, TABLE_4, "addresses"),
        "### Figures 4 to 6: against JPEG",
        "Our JPEG is Pillow's with optimised tables, interpolated to the rate of the paper's JPEG.",
        table(["Picture", "bpp", "Paper's JPEG", "Our JPEG", "Ours"], map(_against_jpeg, pictures.items())),
        plot(figures / "lee_chen.png", "edge-cvq on Lena, whole files", curves),
    )


def _run(name: str, pixels: Pixels, place: int, book: nrq.Codebook) -> Run:
    codings = {}
    for coding in TITLES:
        settings = {"means": "npnc" if coding == "average" else coding, "addresses": coding}
        codings[coding] = code(pixels, method="edge-cvq", paper=True, codebook=book, settings=settings)
    return Run(name, place, codings, code(pixels, method="edge-cvq", bpp=TABLE_1[name][place][0]))


def _table_1(runs: list[Run]) -> str:
    rows = []
    for run in runs:
        (rate, fidelity), published = TABLE_1[run.name][run.place], run.published
        counted = published.rate(published.info.details["paper_bits"])
        measured = [f"{counted:.3f}", f"{published.bpp:.3f}", published.psnr, f"{run.ours.bpp:.3f}", run.ours.psnr]
        rows.append([*run.label, f"{rate:.3f}", fidelity, *measured])
    header = ["Paper: bpp", "PSNR", "`--paper`: its count", "file", "PSNR", "Ours (1,024 codewords): file", "PSNR"]
    return table(["Picture", "Codewords of the paper and `--paper`", *header], rows)


def _composition(run: Run) -> list[object]:
    coded = {"means": TABLE_3[run.name]["npnc"][run.place], "addresses": TABLE_4[run.name]["npnc"][run.place]}
    sources = {**TABLE_2[run.name], **coded}, run.published.info.bits
    return [*run.label, *(" / ".join(f"{bits[part]:,}" for bits in sources) for part in PARTS)]


def _our_composition(run: Run) -> list[object]:
    return [run.name, f"{run.ours.bpp:.3f}", *(f"{run.ours.info.bits[part]:,}" for part in PARTS)]


def _codings(runs: list[Run], printed: dict[str, dict[str, list[int]]], part: str) -> str:
    rows = []
    for run in runs:
        columns = printed[run.name].items()
        cells = [f"{counts[run.place]:,} / {run.codings[coding].info.bits[part]:,}" for coding, counts in columns]
        rows.append([*run.label, *cells])
    return table(["Picture", "Codewords", *(TITLES[coding] for coding in printed["Lena"])], rows)


def _against_jpeg(named: tuple[str, Pixels]) -> list[object]:
    name, pixels = named
    rate, fidelity = PAPERS_JPEG[name]
    jpeg = float(np.interp(rate, *np.transpose(_jpeg_curve(pixels))))
    return [name, f"{rate:.3f}", fidelity, jpeg, code(pixels, method="edge-cvq", bpp=rate).psnr]


def _jpeg_curve(pixels: Pixels) -> list[tuple[float, float]]:
    points = []
    for quality in range(5, 25):
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, "jpeg", quality=quality, optimize=True)
        points.append((8 * file.tell() / pixels.size, psnr(pixels, np.asarray(Image.open(file)))))
    return points
