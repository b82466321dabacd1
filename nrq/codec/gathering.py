"""Training pictures -> drafts of sheets. It looks at a bounded sample, so memory does not grow with the folder."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median_low
from typing import TypeVar

import numpy as np

from nrq.codec.parallel import Map
from nrq.codec.sources import Loader
from nrq.container.limits import MAX_SHEET_SIDE
from nrq.imaging.picture import Colour, Frame, sample_type
from nrq.methods.protocol import Samples
from nrq.stages.sheets import backgrounds, glyphs, repeats
from nrq.stages.sheets.packing import pack

T = TypeVar("T")

MOST_SKETCHES = 128
BACKGROUND_PIXELS, DETAIL_PIXELS = 1 << 24, 1 << 22  # of one picture, from its top, that are looked at
MOST_BACKGROUNDS, MOST_FORMATS = 8, 2
LEAST_TEMPLATE_SHARE = 0.25  # of all the pictures, that a drawn background serves
STACK_BYTES, STACK_SIZES = 1 << 28, (3, 31)  # of the pictures under one background
SAMPLE_PIXELS = 1 << 25  # of all the pictures that pieces or glyphs come from
BUSY_WEIGHT = 8  # a busy pixel's keys take the memory of so many more pixels
MOST_BUSY = 0.8  # of a picture that may have drawn parts
QUALITIES = (90, 70, 50, 30, 10)  # of a photographed background, as room gets short
# The encoder indexes the sheets for each tile, so they must not be much larger than a picture.
ROOM_PER_PIXEL, ROOMS = 4, (1 << 18, 3 << 20)
ROOM_FOR_PIECES = 0.75  # the rest is for what lies between them
SHRINKING, LEAST_ROOM = 0.7, 1 << 10


@dataclass(frozen=True, eq=False)
class Draft:
    frame: Frame
    quality: float | None = None  # if it need not be exact
    is_background: bool = False


Drafts = Iterator[Draft]  # of one sheet: the best, and then ever smaller ones


@dataclass(frozen=True, eq=False)
class Sketch:
    """What sorts a picture into the gatherers that have a use for it."""

    loader: Loader
    colour: Colour
    depth: int
    shape: tuple[int, ...]
    outline: backgrounds.Outline
    busy_share: float
    is_drawn: bool
    glyph_height: int | None  # if it is scanned print

    @property
    def pixels(self) -> int:
        return min(self.shape[0] * self.shape[1], DETAIL_PIXELS)


def sketches_of(loaders: Sequence[Loader], map: Map) -> list[Sketch]:
    chosen = spread(loaders, MOST_SKETCHES)
    # One that comes back from a cluster holds a copy of its loader.
    return [replace(sketch, loader=loader) for sketch, loader in zip(map(_sketch, chosen), chosen, strict=True)]


def gather_backgrounds(sketches: Sequence[Sketch], known: Sequence[Frame], map: Map) -> Iterator[Drafts]:
    """A single picture is taken for a template."""
    clusters = (
        [group[number] for number in members]
        for group in _groups(sketches, lambda sketch: (sketch.colour, sketch.depth, sketch.shape))
        for members in backgrounds.clusters([sketch.outline for sketch in group])
    )
    found = [cluster for cluster in clusters if len(cluster) >= _fewest_alike(cluster, len(sketches))]
    for cluster in sorted(found, key=len, reverse=True)[:MOST_BACKGROUNDS]:
        first, drawn = cluster[0], _is_drawn(cluster)
        count = int(np.clip(STACK_BYTES // (np.prod(first.shape) * -(-first.depth // 8)), *STACK_SIZES))
        stack = _read([first, *spread(cluster[1:], count - 1)], BACKGROUND_PIXELS, map)
        frame = Frame(backgrounds.background(stack, (1 << first.depth) - 1, drawn), first.colour, first.depth)
        del stack
        qualities = [None] if drawn or first.depth < 8 else QUALITIES
        yield iter([Draft(frame, quality, is_background=True) for quality in qualities])


def gather_pieces(sketches: Sequence[Sketch], known: Sequence[Frame], map: Map) -> Iterator[Drafts]:
    for sample in _samples(sketch for sketch in sketches if sketch.busy_share < MOST_BUSY and not sketch.glyph_height):
        colour, depth = sample[0].colour, sample[0].depth
        channels = median_low(sketch.shape[2] for sketch in sample)  # alpha slows copying, so only if most have it
        pictures = [_with_channels(samples, channels, depth) for samples in _read(sample, DETAIL_PIXELS, map)]
        held = [
            _with_channels(_top_of(frame.samples, DETAIL_PIXELS), channels, depth)
            for frame in known
            if (frame.colour, frame.depth) == (colour, depth)
        ]
        pieces = repeats.recurring(pictures, held, _room(sample))
        yield _ever_smaller(partial(_pieces_within, pictures, pieces), sample)


def gather_glyphs(sketches: Sequence[Sketch], known: Sequence[Frame], map: Map) -> Iterator[Drafts]:
    for sample in _samples(sketch for sketch in sketches if sketch.glyph_height):
        height = median_low(sketch.glyph_height or 0 for sketch in sample)
        pages = list(map(partial(_print_of, height, len(sample)), [sketch.loader for sketch in sample]))
        words = glyphs.clean_words(pages, _room(sample))
        yield _ever_smaller(partial(_words_within, words, sample[0].depth), sample)


def _top_of(samples: Samples, pixels: int) -> Samples:
    """As many whole rows as make so many pixels, within a sheet's limits."""
    width = min(samples.shape[1], MAX_SHEET_SIDE)
    return samples[: min(pixels // width, MAX_SHEET_SIDE), :width]


def _is_drawn(cluster: Sequence[Sketch]) -> bool:
    return 2 * sum(sketch.is_drawn for sketch in cluster) > len(cluster)


def _fewest_alike(cluster: Sequence[Sketch], pictures: int) -> float:
    """A few drawings are better served by their pieces, which take less room."""
    return max(min(2, pictures), LEAST_TEMPLATE_SHARE * pictures if _is_drawn(cluster) else 0)


def _sketch(loader: Loader) -> Sketch:
    frame = loader.frame()
    samples = _part_to_gather(frame, BACKGROUND_PIXELS)
    detail = _top_of(samples, DETAIL_PIXELS)
    busy_share = repeats.busy_share(detail)
    is_drawn = busy_share < MOST_BUSY and repeats.repeats_itself(detail)
    is_scan = not is_drawn and frame.colour is not Colour.CMYK and frame.depth >= 8
    height = glyphs.usual_height(detail[..., : frame.colour.value]) if is_scan else None
    outline = backgrounds.outline(samples)
    return Sketch(loader, frame.colour, frame.depth, samples.shape, outline, busy_share, is_drawn, height)


def _part_to_gather(frame: Frame, pixels: int) -> Samples:
    """Without an alpha that is opaque, for which a sheet needs none."""
    samples = _top_of(frame.samples, BACKGROUND_PIXELS)
    if frame.has_extra_channel and samples[..., -1].min() == (1 << frame.depth) - 1:
        samples = samples[..., :-1]
    return _top_of(samples, pixels).copy()


def _load(pixels: int, loader: Loader) -> Samples:
    return _part_to_gather(loader.frame(), pixels)


def _read(sketches: Sequence[Sketch], pixels: int, map: Map) -> list[Samples]:
    return list(map(partial(_load, pixels), [sketch.loader for sketch in sketches]))


def _print_of(height: int, pages: int, loader: Loader) -> glyphs.Print:
    frame = loader.frame()
    return glyphs.print_of(height, pages, _top_of(frame.samples, DETAIL_PIXELS)[..., : frame.colour.value])


def _with_channels(samples: Samples, channels: int, depth: int) -> Samples:
    if samples.shape[2] >= channels:
        return samples[..., :channels]
    return np.pad(samples, ((0, 0), (0, 0), (0, 1)), constant_values=(1 << depth) - 1)


def _groups(sketches: Iterable[Sketch], key: Callable[[Sketch], Hashable]) -> list[list[Sketch]]:
    """The largest first."""
    groups = defaultdict(list)
    for sketch in sketches:
        groups[key(sketch)].append(sketch)
    return sorted(groups.values(), key=len, reverse=True)


def _samples(sketches: Iterable[Sketch]) -> Iterator[list[Sketch]]:
    """One for each of the commonest formats, since a sheet serves only its own."""
    for group in _groups(sketches, lambda sketch: (sketch.colour, sketch.depth))[:MOST_FORMATS]:
        weight = np.mean([sketch.pixels * (1 + BUSY_WEIGHT * sketch.busy_share) for sketch in group])
        yield spread(group, max(int(SAMPLE_PIXELS / weight), 2))


def spread(items: Sequence[T], most: int) -> list[T]:
    count = min(len(items), most)
    return [items[(2 * number + 1) * len(items) // (2 * count)] for number in range(count)]


def _room(sample: Sequence[Sketch]) -> int:
    return int(np.clip(ROOM_PER_PIXEL * np.mean([sketch.pixels for sketch in sample]), *ROOMS))


def _ever_smaller(within: Callable[[int], list[Samples]], sample: Sequence[Sketch]) -> Drafts:
    room = _room(sample)
    while room >= LEAST_ROOM and (pieces := within(room)):
        sheet = pack(pieces)[:MAX_SHEET_SIDE]
        yield Draft(Frame(sheet, sample[0].colour, sample[0].depth))
        room = int(SHRINKING * min(room, sheet.shape[0] * sheet.shape[1]))


def _pieces_within(pictures: Sequence[Samples], pieces: Sequence[repeats.Piece], room: int) -> list[Samples]:
    chosen = list(_fitting(pieces, lambda piece: piece.area, ROOM_FOR_PIECES * room))
    return repeats.cut_out(pictures, chosen, room)


def _words_within(words: Sequence[Samples], depth: int, room: int) -> list[Samples]:
    chosen = _fitting(words, lambda word: word[..., 0].size, room)
    return [np.rint(word).astype(sample_type(depth)) for word in chosen]


def _fitting(ranked: Iterable[T], area_of: Callable[[T], int], room: float) -> Iterator[T]:
    for item in ranked:
        if area_of(item) <= room:
            room -= area_of(item)
            yield item
