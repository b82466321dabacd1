"""A codebook made of the parts that pay. Each is gathered, added to those kept so far, and tried on the jury.

backgrounds -> drawn pieces -> glyphs -> priors -> statistics -> the sheets again, from all the pictures
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nrq.codebooks import lookup, storage
from nrq.codec import gathering
from nrq.codec.checkpoint import Compartment
from nrq.codec.gathering import Draft, Drafts, Sketch
from nrq.codec.jury import Jury
from nrq.codec.parallel import Map
from nrq.codec.parts import EXACT_METHOD
from nrq.codec.passes import frame_header
from nrq.codec.sources import Loader
from nrq.codec.trial import Report, Verdict
from nrq.codec.verdicts import report_on_parts
from nrq.container import limits, sheets
from nrq.container.codebook import Codebook, from_arrays
from nrq.imaging.picture import Frame
from nrq.methods.mixture.banks import priors_of
from nrq.methods.protocol import Arrays, Training
from nrq.methods.settings import CodebookLimits
from nrq.methods.table import Row, by_name

Gatherer = Callable[[Sequence[Sketch], Sequence[Frame], Map], Iterator[Drafts]]

GATHERERS: dict[str, Gatherer] = {
    "backgrounds": gathering.gather_backgrounds,
    "drawn pieces": gathering.gather_pieces,
    "glyphs": gathering.gather_glyphs,
}
PRIORS, STATISTICS = "priors", "statistics"
NO_ROOM = "too large for the limit"
LEAST_GAIN = 1  # per cent, for a part to be kept
LEAST_EARLY_GAIN = 0.5  # for statistics to be trained beyond one round
MOST_EARLY_CROPS = 120
RATIO_BEYOND_STATISTICS = 0.7  # where sheets do better than this, statistics have little left to learn
BYTES_PER_ARRAY = 48  # at most, for its name and shape
STEPS, STEPS_PER_GATHERER, STEPS_OF = 100, 10, {PRIORS: (30, 40), STATISTICS: (40, 90)}  # of progress


@dataclass(frozen=True, eq=False)
class Contents:
    """A codebook in the making."""

    method_id: int
    base: Codebook | None
    allowed: CodebookLimits
    frames: tuple[Frame, ...] = ()
    choices: tuple[list[storage.Form], ...] = ()  # for each frame
    statistics: Arrays = field(default_factory=dict)

    def forms(self) -> list[storage.Form] | None:
        """None if they cannot be made to fit."""
        arrays = 1 + len(self.frames) + len(self.statistics)
        taken = sum(array.nbytes for array in self.statistics.values()) + BYTES_PER_ARRAY * arrays
        return storage.choose(self.choices, 1000 * self.allowed.kilobytes - taken, self.allowed.milliseconds)

    def milliseconds(self) -> float:
        return sum(form.milliseconds for form in self.forms() or ())

    def codebook(self) -> Codebook:
        arrays = {**self.statistics, **sheets.as_arrays(form.data for form in self.forms() or ())}
        return from_arrays(self.method_id, lookup.on_base(arrays, self.base) if self.base else arrays)

    def with_sheets(self, found: Iterable[Drafts]) -> "Contents":
        """With the best draft of each that fits."""
        contents = self
        for drafts in found:
            contents = next(filter(None, map(contents._with_draft, drafts)), contents)
        return contents

    def _with_draft(self, draft: Draft) -> "Contents | None":
        frames = (*self.frames, draft.frame)
        if len(frames) > limits.MAX_SHEETS or sum(map(_work, frames)) > limits.MAX_SHEET_WORK:
            return None
        choices = (*self.choices, storage.forms_of(draft.frame, self.base, draft.quality))
        grown = replace(self, frames=frames, choices=choices)
        may_be_slow = draft.is_background and not self.frames  # it is of no use unless it is whole
        is_in_time = may_be_slow or sum(forms[0].milliseconds for forms in choices) <= self.allowed.milliseconds
        return grown if is_in_time and grown.forms() is not None else None


def _work(frame: Frame) -> int:
    return frame_header(frame, by_name(EXACT_METHOD).method.traits).work


def select(
    row: Row, base: Codebook | None, training: Training[Any], kept: Sequence[Loader], aside: Sequence[Loader]
) -> tuple[Codebook, Report]:
    """`base` is None for `lossless`, which has no statistics."""
    selection = _Selection(Contents(row.id, base, training.settings), training, aside)
    has_sheets = base is None or training.settings.sheets
    sketches = gathering.sketches_of(kept, training.map) if has_sheets else []
    for number, part in enumerate(GATHERERS if has_sheets else (), 1):
        selection.try_sheets(part, sketches)
        training.progress(number * STEPS_PER_GATHERER, STEPS)
    if base is not None:
        selection.try_statistics(row, base)

    tried, jury = selection.contents.codebook(), selection.jury
    percent = _percent(float(jury.ratios(tried).mean())) if aside else None
    saved = jury.bytes_saved(tried) if aside else 0
    rejoined = bool(aside and selection.contents.frames) and selection.rejoin(sketches)
    contents = selection.contents
    codebook = contents.codebook()
    lookup.model(codebook)  # one that the method refuses is never handed out
    training.progress(STEPS, STEPS)
    pays_after = math.ceil(len(bytes(codebook)) / saved) if saved > 0 else None
    report = Report(len(kept), len(aside), percent, "", tuple(selection.verdicts), pays_after)
    return codebook, report_on_parts(report, base is None, bool(contents.frames), rejoined, contents.milliseconds())


class _Selection:
    def __init__(self, empty: Contents, training: Training[Any], aside: Sequence[Loader]) -> None:
        self.contents, self._training, self._aside = empty, training, aside
        self.jury = Jury(aside, empty.codebook(), training.map, training.checkpoint)
        self.verdicts: list[Verdict] = []

    def try_sheets(self, part: str, sketches: Sequence[Sketch]) -> None:
        found = GATHERERS[part](sketches, self.contents.frames, self._training.map)
        grown = self.contents.with_sheets(found)
        if grown is self.contents:
            self._pass_over(part, "none found, or no room")
        elif self._aside:
            self._judge(part, grown, self._gain(grown) >= LEAST_GAIN)
        else:  # one picture is all there is, and it is sure to serve pictures like itself
            self.verdicts.append(Verdict(part, True, None))
            self.contents = grown

    def try_statistics(self, row: Row, base: Codebook) -> None:
        """One short round gives the priors, which are small, and shows whether the rest is worth minutes."""
        if not self._aside:
            return self._pass_over(STATISTICS, "nothing to try them on")
        if self.contents.frames and self.jury.ratios(self.contents.codebook()).mean() < RATIO_BEYOND_STATISTICS:
            return self._pass_over(STATISTICS, "the sheets leave them little to gain")
        if replace(self.contents, statistics=priors_of(base.arrays)).forms() is None:
            return self._pass_over(STATISTICS, NO_ROOM)
        settings = self._training.settings
        brief = replace(settings, rounds=1, crops=min(settings.crops, MOST_EARLY_CROPS))
        early = self._adapted(row, PRIORS, brief)
        self._judge_statistics(PRIORS, replace(self.contents, statistics=priors_of(early)))
        grown = replace(self.contents, statistics=early)
        if grown.forms() is None:
            return self._pass_over(STATISTICS, NO_ROOM)
        if brief != settings and self._gain(grown) >= LEAST_EARLY_GAIN:
            grown = replace(grown, statistics=self._adapted(row, STATISTICS, settings))
        return self._judge_statistics(STATISTICS, grown)

    def _adapted(self, row: Row, part: str, settings: Any) -> Arrays:
        first, last = STEPS_OF[part]

        def progress(done: int, total: int) -> None:
            self._training.progress(first + (last - first) * done // total, STEPS)

        checkpoint = Compartment(self._training.checkpoint, part)
        return row.method.train(replace(self._training, settings=settings, progress=progress, checkpoint=checkpoint))

    def _judge_statistics(self, part: str, grown: Contents) -> None:
        """Unlike a sheet they can make a picture larger, so a gain on one must not hide losses on the rest."""
        is_smaller = self.jury.ratios(grown.codebook()) < self.jury.ratios(self.contents.codebook())
        self._judge(part, grown, self._gain(grown) >= LEAST_GAIN and is_smaller.mean() > 0.5)

    def rejoin(self, sketches: Sequence[Sketch]) -> bool:
        """Gathers the parts that paid from the jury too. It has then seen them, so it must find them no worse."""
        everything = [*sketches, *gathering.sketches_of(self._aside, self._training.map)]
        again = replace(self.contents, frames=(), choices=())
        for verdict in self.verdicts:
            if verdict.kept and verdict.part in GATHERERS:
                again = again.with_sheets(GATHERERS[verdict.part](everything, again.frames, self._training.map))
        if self._gain(again) <= 0:
            return False
        self.contents = again
        return True

    def _gain(self, grown: Contents) -> float:
        """In per cent of the size with the contents so far."""
        before, after = (self.jury.ratios(contents.codebook()).mean() for contents in (self.contents, grown))
        return _percent(float(after / before))

    def _judge(self, part: str, grown: Contents, pays: bool) -> None:
        self.verdicts.append(Verdict(part, bool(pays), self._gain(grown)))
        if pays:
            self.contents = grown

    def _pass_over(self, part: str, remark: str) -> None:
        self.verdicts.append(Verdict(part, False, None, remark))


def _percent(ratio: float) -> float:
    return round(100 * (1 - ratio), 2)
