"""Coding a whole picture at one quality, which a search for a target does several times."""

import math
from dataclasses import dataclass, replace
from operator import methodcaller

from nrq.codec.alpha import AlphaCoder
from nrq.codec.options import EncodeOptions
from nrq.codec.parallel import threaded_map
from nrq.codec.parts import EXACT_METHOD, groups_of
from nrq.codec.tiles import FramePlan, TileCoder
from nrq.codec.window import stretch_by_outliers, window_of
from nrq.container import file, grid, sides
from nrq.container.frames import CodedFrame, FrameHeader, check_limits
from nrq.imaging.picture import Frame, Metadata, Picture
from nrq.imaging.transfer import transfer_of
from nrq.methods import table
from nrq.methods.protocol import DECIBELS_PER_POINT, Samples, Takes, Traits

# Planes take 12 bytes a pixel. Those of a larger picture are made again for each pass.
MAX_PIXELS_KEPT_AS_PLANES = 1 << 22
MAX_PIXELS_CODED_IN_A_MOMENT = 1 << 15  # at any effort


@dataclass(frozen=True)
class Pass:
    data: bytes  # the whole file, unless this is a draft
    psnr: float = math.nan  # over all the samples but alpha, where it was asked for


class PictureCoder:
    """Codes a picture, and its side pictures with it, at any quality.

    With `repeated`, the passes search for a target, and what the method decides in one is kept for the next.
    `keeps_hidden_colour` and `colour_metadata` overrule the options and the picture.
    """

    def __init__(
        self,
        picture: Picture,
        options: EncodeOptions,
        *,
        repeated: bool = False,
        keeps_hidden_colour: bool | None = None,
        colour_metadata: Metadata | None = None,
    ) -> None:
        method, job, codebook = options.row.method, options.job(), options.chosen_codebook()
        self.traits = method.traits
        self._threads = options.threads
        keeps_hidden = options.keeps_hidden_colour if keeps_hidden_colour is None else keeps_hidden_colour
        self._headers = [
            frame_header(frame, self.traits, alpha_apart=job.max_error > 0, keeps_hidden_colour=keeps_hidden)
            for frame in picture.frames
        ]
        check_limits(self._headers)
        pixels = sum(header.pixels for header in self._headers)
        self._slow = pixels > MAX_PIXELS_CODED_IN_A_MOMENT
        self._keep = repeated and (self.traits.takes is not Takes.PLANE or pixels <= MAX_PIXELS_KEPT_AS_PLANES)
        codebook_id, embedded = codebook.id if codebook else None, codebook if options.embed_codebook else None
        pages = tuple(frame.page for frame in picture.frames)
        self._preamble = file.write_preamble(
            file.NrqFile(options.row.id, (), codebook_id, embedded, picture.metadata, picture.plays, pages=pages)
        )
        self._tiles = []
        for frame, header in zip(picture.frames, self._headers, strict=True):
            transfer = transfer_of(frame, colour_metadata or picture.metadata) if options.is_lossy else None
            as_seen = transfer is not None and job.tune == "visual"  # its highlights are then no outliers
            plan = FramePlan(
                method,
                groups_of(header, self.traits.takes),
                AlphaCoder(options.row, options.alpha_quality if frame.has_alpha else None),
                boost=0 if repeated or as_seen else quality_lost_to_outliers(frame, header, self.traits, keeps_hidden),
                drops_hidden_colour=frame.has_alpha and not keeps_hidden,
            )
            for box in header.tiles():
                placed = replace(
                    job, transfer=transfer, corner=(box.x, box.y), frame_size=(header.width, header.height)
                )
                self._tiles.append(TileCoder(frame.samples[box.slices()], box, plan, placed))
        self._sides = [
            (side.kind, PictureCoder(Picture((side.frame,), side.metadata), options.for_sides(), repeated=repeated))
            for side in picture.sides
        ]

    def __call__(self, quality: float, *, draft: bool = False, measure: bool = False) -> Pass:
        code_tile = methodcaller("code", quality, draft, measure, self._keep)
        results = list(threaded_map(code_tile, self._tiles, self._threads, slow=self._slow))
        tiles = (payloads for payloads, _ in results)
        frames = tuple(
            CodedFrame(header, tuple(next(tiles) for _ in range(header.columns * header.rows)))
            for header in self._headers
        )
        side_pictures = sides.write((kind, coder._as_side(quality, draft, measure)) for kind, coder in self._sides)
        side_samples = sum(coder._headers[0].padded_samples for _, coder in self._sides)
        data = file.with_frames(self._preamble, frames, side_pictures, side_samples)
        if not measure:
            return Pass(data)
        samples = sum(header.pixels * header.colour.value for header in self._headers)
        error = sum(error for _, error in results)
        return Pass(data, 10 * math.log10(samples / error) if error else math.inf)

    def _as_side(self, quality: float, draft: bool, measured: bool) -> bytes:
        """A flat picture meets a PSNR at the lowest quality, which says nothing of what its side pictures need."""
        least = self.traits.default_quality if measured else self.traits.quality_range[0]
        return self(max(quality, least), draft=draft).data

    def forget(self) -> None:
        """Makes the next pass as good as a first one."""
        for tile in self._tiles:
            tile.forget()
        for _, coder in self._sides:
            coder.forget()


def quality_lost_to_outliers(
    frame: Frame, header: FrameHeader, traits: Traits, keeps_hidden_colour: bool = True
) -> float:
    """A quality is relative to the window. So many points more keep it relative to the bulk of the samples."""
    if "quality" not in traits.options:
        return 0
    colours = frame.samples[..., : frame.colour.value]
    stretch = stretch_by_outliers(colours, header.window, _alpha_that_hides(frame, keeps_hidden_colour))
    return 20 * math.log10(stretch) / (DECIBELS_PER_POINT * traits.steepness)


def _alpha_that_hides(frame: Frame, keeps_hidden_colour: bool) -> Samples | None:
    return frame.samples[..., -1] if frame.has_alpha and not keeps_hidden_colour else None


def frame_header(
    frame: Frame, traits: Traits, *, alpha_apart: bool = False, keeps_hidden_colour: bool = True
) -> FrameHeader:
    """How a frame is to be coded. `alpha_apart` keeps alpha exact even from a method that could take it."""
    height, width, _ = frame.samples.shape
    alpha_apart = frame.has_extra_channel and (alpha_apart or traits.takes is not Takes.CHANNELS)
    side = traits.tile_side
    if alpha_apart:
        side = min(side, table.by_name(EXACT_METHOD).method.traits.tile_side)
    windowed = frame.samples[..., :-1] if alpha_apart else frame.samples
    header = FrameHeader(
        width,
        height,
        frame.colour,
        frame.depth,
        frame.has_extra_channel,
        frame.signed,
        parts=1 + alpha_apart,
        columns=grid.fewest_tiles(width, side),
        rows=grid.fewest_tiles(height, side),
        window=window_of(windowed, frame.depth, _alpha_that_hides(frame, keeps_hidden_colour)),
        duration=frame.duration,
    )
    return replace(header, parts=sum(group.parts for group in groups_of(header, traits.takes)))
