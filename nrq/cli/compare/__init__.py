"""`nrq compare`: a picture against its coded self, or nrq against other codecs on that picture."""

import math
from typing import Any

import click

from nrq.cli import flags, plot_file, terminal
from nrq.cli.compare import contest, pair
from nrq.cli.compare.subject import load
from nrq.cli.outputs import PIPE

EXAMPLES = """\b
Examples:
  nrq compare photo.png photo.nrq
  nrq compare photo.png photo.nrq --plot difference.png
  nrq compare photo.png                    against AVIF, WebP and JPEG
  nrq compare photo.png -q 40 --plot crops.png

SSIMULACRA2 is a perceptual score: 90 looks the same, 70 is high quality and 50 medium.
"""


@click.command(epilog=EXAMPLES)
@click.argument("original", type=flags.NAME)
@click.argument("other", type=flags.NAME, required=False)
@click.option(
    "-q", "--quality", metavar="0..100", type=float, help="Without OTHER: nrq's quality, for the rest to match."
)
@flags.codebook
@click.option(
    "--plot", metavar="OUT.png", type=flags.NAME, help="Draw both and their difference, or a crop by each codec."
)
@flags.max_pixels
@flags.force
@flags.as_json
def compare(
    original: str,
    other: str | None,
    quality: float | None,
    codebook_path: str | None,
    plot: str | None,
    max_pixels: int | None,
    force: bool,
    as_json: bool,
) -> None:
    """Measure how near OTHER is to ORIGINAL; each is a picture or a .nrq file.

    With ORIGINAL alone, code it with nrq, then find how large AVIF, WebP and JPEG are at the same perceptual score.
    """
    if other is not None and quality is not None:
        raise click.UsageError("-q applies only without OTHER")
    if original == other == PIPE:
        raise click.UsageError("standard input (-) can be only one of the two")
    plot_file.check("--plot", plot, force, [original, other, codebook_path])
    codebook = flags.load_codebook(codebook_path)
    first = load(original, codebook, max_pixels)
    if other is None:
        result = contest.hold(first, quality, codebook)
    else:
        result = pair.measure(first, load(other, codebook, max_pixels))
    if as_json:
        terminal.print_json(_finite(result.record))
    else:
        terminal.print_lines(*result.lines)
    if plot:
        plot_file.write(plot, result.plot(), force)


def _finite(value: Any) -> Any:
    """JSON has neither infinity nor NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
