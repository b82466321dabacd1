"""Coding a whole picture at one quality, which a search for a target does several times."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from operator import methodcaller

from nrq.codec.alpha import AlphaCoder
from nrq.codec.options import EncodeOptions
from nrq.codec.parallel import threaded_map
from nrq.codec.parts import EXACT_METHOD, groups_of
from nrq.codec.runs import runs_of
from nrq.codec.tiles import CodedTile, FramePlan, Request, TileCoder
from nrq.codec.window import shared, stretch_by_outliers, window_of
from nrq.container import file, grid, sheets, sides
from nrq.container.codebook import Codebook
from nrq.container.frames import METHODS_WITH_REFERENCES, CodedFrame, FrameHeader, check_limits
from nrq.imaging import spool
from nrq.imaging.picture import Colour, Frame, Metadata, Picture
from nrq.imaging.transfer import transfer_of
from nrq.methods import table
from nrq.methods.protocol import DECIBELS_PER_POINT, Samples, Takes, Traits

# Planes take 12 bytes a pixel. Those of a larger picture are made again for each pass.
MAX_PIXELS_KEPT_AS_PLANES = 1 << 22
LEAST_SLIDE_SECONDS = 0.5
MAX_PIXELS_CODED_IN_A_MOMENT = 1 << 15  # at any effort


@dataclass(frozen=True)
class Pass:
    data: bytes  # the whole file, unless this is a draft
    psnr: float = math.nan  # over all the samples but alpha, where it was asked for


class _TooLargeError(Exception):
    pass


class _Allowance:
    """The bytes that threads may yet write between them."""

    def __init__(self, size: float) -> None:
        self._left, self._lock = size, threading.Lock()

    def spend(self, size: int) -> None:
        with self._lock:
            self._left -= size
            if self._left < 0:
                raise _TooLargeError


class PictureCoder:
    """Codes a picture, and its side pictures with it, at any quality.

    With `repeated`, the passes search for a target, and what the method decides of a still is kept for the next.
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
        self.traits, self._threads = options.row.method.traits, options.threads
        keeps_hidden = options.keeps_hidden_colour if keeps_hidden_colour is None else keeps_hidden_colour
        own_headers = [
            frame_header(frame, self.traits, alpha_apart=bool(options.max_error), keeps_hidden_colour=keeps_hidden)
            for frame in spool.in_turn(picture.frames)
        ]
        check_limits(own_headers)
        self._runs = _runs(own_headers, options.row)
        self._headers = [
            header for run in self._runs for header in _in_shared_windows(own_headers[run.start : run.stop])
        ]
        job, codebook = options.job(), options.chosen_codebook()
        if codebook and not options.is_lossy and not _has_sheets_for(codebook, own_headers):
            job, codebook = replace(job, model=None), None
        codebook_id, embedded = codebook.id if codebook else None, codebook if options.embed_codebook else None
        pages = tuple(frame.page for frame in picture.frames)
        start = file.NrqFile(options.row.id, (), codebook_id, embedded, picture.metadata, picture.plays, pages=pages)
        self._preamble, self._sheet_work = file.write_preamble(start), sum(header.work for header in start.counted)

        plans = []
        for frame, own, header in zip(spool.in_turn(picture.frames), own_headers, self._headers, strict=True):
            transfer = transfer_of(frame, colour_metadata or picture.metadata) if options.is_lossy else None
            as_seen = transfer is not None and job.tune == "visual"  # its highlights are then no outliers
            plan = FramePlan(
                frame.samples,
                header.tiles(),
                groups_of(header, self.traits.takes),
                replace(job, transfer=transfer, frame_size=(header.width, header.height), gif_image=frame.gif_image),
                AlphaCoder(options.row, options.alpha_quality if frame.has_alpha else None),
                boost=0
                if repeated or as_seen
                else quality_lost(frame, own.window, header.window, self.traits, keeps_hidden),
                drops_hidden_colour=frame.has_alpha and not keeps_hidden,
                is_fleeting=frame.duration is not None and frame.duration < LEAST_SLIDE_SECONDS,
            )
            plans.append(plan)
        self._slow = picture.pixels > MAX_PIXELS_CODED_IN_A_MOMENT
        is_light = self.traits.takes is not Takes.PLANE or picture.pixels <= MAX_PIXELS_KEPT_AS_PLANES
        keeps_encoders = repeated and is_light and len(plans) == 1
        self._tiles = [
            TileCoder(options.row.method, plans[run.start : run.stop], index, keeps_encoders)
            for run in self._runs
            for index in range(self._headers[run.start].tile_count)
        ]
        self._sides = [
            (side.kind, PictureCoder(Picture((side.frame,), side.metadata), options.for_sides(), repeated=repeated))
            for side in picture.sides
        ]

    def __call__(self, quality: float, *, draft: bool = False, measure: bool = False) -> Pass:
        return self._pass(Request(quality, draft, measure))

    def within(self, quality: float, size: float) -> Pass | None:
        """Gives up as soon as the payloads alone pass `size` bytes."""
        try:
            return self._pass(Request(quality, spend=_Allowance(size).spend))
        except _TooLargeError:
            return None

    def _pass(self, request: Request) -> Pass:
        results = list(threaded_map(methodcaller("code", request), self._tiles, self._threads, slow=self._slow))
        side_pictures = sides.write((kind, coder._as_side(request)) for kind, coder in self._sides)
        other_work = self._sheet_work + sum(coder._headers[0].work for _, coder in self._sides)
        data = file.with_frames(self._preamble, tuple(self._frames(iter(results))), side_pictures, other_work)
        if not request.measure:
            return Pass(data)
        samples = sum(header.pixels * header.colour.value for header in self._headers)
        error = sum(tile.error for through_run in results for tile in through_run)
        return Pass(data, 10 * math.log10(samples / error) if error else math.inf)

    def _frames(self, results: Iterator[list[CodedTile]]) -> Iterator[CodedFrame]:
        """A frame none of whose payloads had a use for the one before becomes a key frame."""
        for run in self._runs:
            by_tile = islice(results, self._headers[run.start].tile_count)
            for number, *tiles in zip(run, *by_tile, strict=True):
                follows = any(part.follows for tile in tiles for part in tile.parts)
                payloads = tuple(tuple(part.payload for part in tile.parts) for tile in tiles)
                yield CodedFrame(replace(self._headers[number], follows=follows), payloads)

    def _as_side(self, request: Request) -> bytes:
        """A flat picture meets a PSNR at the lowest quality, which says nothing of what its side pictures need."""
        least = self.traits.default_quality if request.measure else self.traits.quality_range[0]
        return self(max(request.quality, least), draft=request.draft).data

    def forget(self) -> None:
        """Makes the next pass as good as a first one."""
        for tile in self._tiles:
            tile.forget()
        for _, coder in self._sides:
            coder.forget()


def _runs(headers: Sequence[FrameHeader], row: table.Row) -> list[range]:
    if row.id in METHODS_WITH_REFERENCES:
        return list(runs_of(headers))
    return [range(number, number + 1) for number in range(len(headers))]


def _in_shared_windows(run: Sequence[FrameHeader]) -> list[FrameHeader]:
    windows = shared([header.window for header in run])
    return [replace(header, window=window) for header, window in zip(run, windows, strict=True)]


def _has_sheets_for(codebook: Codebook, headers: Sequence[FrameHeader]) -> bool:
    """Whether any serves a frame that is coded exactly."""
    return any(
        sheet.header.depth == header.depth
        and (sheet.header.colour is header.colour or (sheet.header.colour, header.colour) == (Colour.GREY, Colour.RGB))
        for sheet in sheets.read(codebook)
        for header in headers
    )


def quality_lost(
    frame: Frame, own: tuple[int, int], window: tuple[int, int], traits: Traits, keeps_hidden_colour: bool = True
) -> float:
    """A quality is relative to the window, which outliers and other frames widen beyond the frame's `own`.

    So many points more keep it relative to the bulk of the frame's samples.
    """
    if "quality" not in traits.options:
        return 0
    colours = frame.samples[..., : frame.colour.value]
    stretch = stretch_by_outliers(colours, own, _alpha_that_hides(frame, keeps_hidden_colour))
    stretch *= (window[1] - window[0]) / (own[1] - own[0])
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
