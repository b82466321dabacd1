"""Coding a whole picture at one quality, which a search for a target does several times."""

import math
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any

from nrq.codec.options import EncodeOptions
from nrq.codec.parallel import threaded_map
from nrq.codec.parts import EXACT_METHOD, Group, groups_of
from nrq.codec.window import stretch_by_outliers, window_of
from nrq.container import file, grid, sides
from nrq.container.frames import CodedFrame, FrameHeader, check_limits
from nrq.imaging.metrics import squared_error
from nrq.imaging.picture import Frame, Picture
from nrq.methods import table
from nrq.methods.protocol import DECIBELS_PER_POINT, Job, Method, Samples, Takes, TileEncoder, Traits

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
    """

    def __init__(self, picture: Picture, options: EncodeOptions, *, repeated: bool = False) -> None:
        method, job, codebook = options.row.method, options.job(), options.chosen_codebook()
        self.traits = method.traits
        self._threads = options.threads
        self._headers = [frame_header(frame, self.traits, alpha_apart=job.max_error > 0) for frame in picture.frames]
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
            groups = groups_of(header, self.traits.takes)
            boost = 0 if repeated else quality_lost_to_outliers(frame, header, self.traits)
            for box in header.tiles():
                placed = replace(job, corner=(box.x, box.y), frame_size=(header.width, header.height))
                self._tiles.append(_TileCoder(frame.samples[box.slices()], box, groups, method, placed, boost))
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
            tile.encoders.clear()
        for _, coder in self._sides:
            coder.forget()


class _TileCoder:
    def __init__(
        self,
        samples: Samples,
        box: grid.Box,
        groups: list[Group],
        method: Method[Any, Any],
        job: Job[Any, Any],
        boost: float,
    ) -> None:
        self._samples, self._box, self._groups, self._method, self._job = samples, box, groups, method, job
        self._boost = boost
        self._alpha: bytes | None = None
        self.encoders: dict[Group, list[TileEncoder]] = {}

    def code(self, quality: float, draft: bool, measure: bool, keep: bool) -> tuple[tuple[bytes, ...], float]:
        """The payloads, and the sum of squared errors in units of the peak."""
        payloads, error = [], 0.0
        quality = min(quality + self._boost, self._method.traits.quality_range[1])
        for group in self._groups:
            if group.is_alpha:
                payloads.append(self._alpha_payload(group))
                continue
            encoders = self.encoders.get(group) or self._new_encoders(group)
            if keep:
                self.encoders[group] = encoders
            parts = [encoder(quality, draft) for encoder in encoders]
            payloads += [part.payload for part in parts]
            if measure:
                decoded = group.join([part.reconstruction() for part in parts])
                error += squared_error(self._samples[..., group.channels], decoded) / ((1 << group.depth) - 1) ** 2
        return tuple(payloads), error

    def _new_encoders(self, group: Group) -> list[TileEncoder]:
        return [
            self._method.encoder(part, group.layout(self._box), replace(self._job, chroma=index > 0))
            for index, part in enumerate(group.split(self._samples))
        ]

    def _alpha_payload(self, group: Group) -> bytes:
        if self._alpha is None:
            exact = table.by_name(EXACT_METHOD).method
            job: Job[Any, Any] = Job(exact.default_settings(False), None, effort=self._job.effort)
            encoder = exact.encoder(self._samples[..., group.channels], group.layout(self._box), job)
            self._alpha = encoder(exact.traits.default_quality).payload
        return self._alpha


def quality_lost_to_outliers(frame: Frame, header: FrameHeader, traits: Traits) -> float:
    """A quality is relative to the window. So many points more keep it relative to the bulk of the samples."""
    if "quality" not in traits.options:
        return 0
    stretch = stretch_by_outliers(frame.samples[..., : frame.colour.value], header.window)
    return 20 * math.log10(stretch) / (DECIBELS_PER_POINT * traits.steepness)


def frame_header(frame: Frame, traits: Traits, *, alpha_apart: bool = False) -> FrameHeader:
    """How a frame is to be coded. `alpha_apart` keeps alpha exact even from a method that could take it."""
    height, width, _ = frame.samples.shape
    alpha_apart = frame.has_extra_channel and (alpha_apart or traits.takes is not Takes.CHANNELS)
    side = traits.tile_side
    if alpha_apart:
        side = min(side, table.by_name(EXACT_METHOD).method.traits.tile_side)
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
        window=window_of(frame.samples[..., :-1] if alpha_apart else frame.samples, frame.depth),
        duration=frame.duration,
    )
    return replace(header, parts=sum(group.parts for group in groups_of(header, traits.takes)))
