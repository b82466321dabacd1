"""Gathers blocks from a corpus, trains both banks on them, and writes the codebook."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import torch
from numpy.typing import NDArray

from nrq.container.codebook import Codebook, from_arrays
from nrq.methods import table
from nrq.native.libnrq import open_codebook
from scripts.jpeg_model import material, tables
from scripts.jpeg_model.network import Bank, Shape

KINDS = ("luma", "chroma")
BATCHES = 256, 192
CHROMA_WEIGHT = 0.5
LEARNING_RATE, WARM_SHARE, LARGEST_GRADIENT = 8e-3, 0.05, 30
DECAY, DECAYING = 0.01, (".hidden", ".own_hidden", ".outputs")  # small weights leave room to learn from each file
REPORTS = 20


def codebook_of(banks: list[Bank], shape: Shape) -> Codebook:
    with torch.no_grad():
        arrays: dict[str, NDArray[Any]] = {
            f"{kind}.{name}": array
            for kind, bank in zip(KINDS, banks, strict=True)
            for name, array in bank.arrays().items()
        }
        logits = tables.logits(lambda z: shape.tail(torch.tensor(z)).numpy(), shape.widening.item())
    computed: dict[str, NDArray[Any]] = {
        "halvings": tables.halvings(),
        **logits,
        "squash": tables.squash(),
        "dictionary": tables.dictionary(),
    }
    arrays |= {f"table.{name}": array for name, array in computed.items()}
    return from_arrays(table.JPEG.id, {name: array.ravel() for name, array in arrays.items()})


def gather(corpus: Path, untrained: Codebook, every: int) -> list[torch.Tensor]:
    """What the network is given depends on no weights, so any codebook will do."""
    cameras = sorted((corpus / "train/jpeg").glob("*.jpg"))
    pictures = [path for folder in ("photos", "screen") for path in sorted((corpus / "train" / folder).iterdir())]
    pictures += sorted((corpus / "train/pages").iterdir())[:2]
    if every:
        del cameras[::every], pictures[::every]
    dice, handle = np.random.default_rng(0), open_codebook(untrained.method_id, "jpeg", untrained.arrays)
    samples = [
        material.examples(data, weight, handle, dice) for data, weight in material.files(cameras, pictures, dice)
    ]
    return [torch.from_numpy(np.concatenate(bank)) for bank in zip(*samples, strict=True)]


def train(banks: list[Bank], shape: Shape, blocks: list[torch.Tensor], steps: int) -> Iterator[str]:
    """Pauses now and then, with a line on its progress."""
    named = list(torch.nn.ModuleList([*banks, shape]).named_parameters())
    decaying, others = ([each for name, each in named if name.endswith(DECAYING) == wanted] for wanted in (True, False))
    optimiser = torch.optim.AdamW(
        [{"params": decaying, "weight_decay": DECAY}, {"params": others}], weight_decay=0, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, steps, pct_start=WARM_SHARE, anneal_strategy="linear"
    )
    recent = []
    for step in range(1, steps + 1):
        batches = (own[torch.randint(len(own), (size,))].float() for own, size in zip(blocks, BATCHES, strict=True))
        luma, chroma = (bank(batch, shape) for bank, batch in zip(banks, batches, strict=True))
        optimiser.zero_grad()
        (luma + CHROMA_WEIGHT * chroma).backward()
        for bank in banks:
            torch.nn.utils.clip_grad_norm_(bank.parameters(), LARGEST_GRADIENT)
        optimiser.step()
        schedule.step()
        for bank in banks:
            bank.hold_in_range()
        shape.hold_in_range()
        recent.append((luma.item(), chroma.item()))
        if step % max(steps // REPORTS, 1) == 0 or step == steps:
            yield "step {}: {:.2f} and {:.2f} bits a block".format(step, *np.mean(recent, axis=0))
            recent.clear()


@click.command()
@click.argument("corpus", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("-o", "--output", required=True, type=click.Path(dir_okay=False, path_type=Path))
@click.option("--steps", default=30_000, show_default=True)
@click.option("--set-aside", metavar="N", default=0, help="Leave out every Nth picture, from the first, to tune on.")
@click.option(
    "--blocks", type=click.Path(path_type=Path), help="Keep the gathered blocks in this file, for the next run."
)
def main(corpus: Path, output: Path, steps: int, set_aside: int, blocks: Path | None) -> None:
    """Train on CORPUS/train: the JPEGs in jpeg, and JPEGs made from those and from photos, screen and pages."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    banks, shape = [Bank(chroma=kind == "chroma") for kind in KINDS], Shape()
    kept = blocks and blocks.exists()
    gathered = torch.load(blocks) if blocks and kept else gather(corpus, codebook_of(banks, shape), set_aside)
    if blocks and not kept:
        torch.save(gathered, blocks)
    for progress in train(banks, shape, gathered, steps):
        codebook = codebook_of(banks, shape)
        codebook.save(output)
        click.echo(f"{progress}; {output} is codebook {codebook.id}")


if __name__ == "__main__":
    main()
