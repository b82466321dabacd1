"""In which form each sheet is stored: as small as the time for opening the codebook allows."""

from collections.abc import Sequence
from typing import NamedTuple

from nrq.codebooks import sheets
from nrq.container.codebook import Codebook
from nrq.imaging.picture import Frame

EFFORT = 4


class Pace(NamedTuple):
    """Nanoseconds to open a sheet on a usual core. A clock would make training unrepeatable."""

    per_sample: float
    per_byte: float


PLAIN, DEFLATED, LOSSY, EXACT = Pace(0, 3), Pace(2, 8), Pace(8, 55), Pace(13, 90)


class Form(NamedTuple):
    data: bytes
    milliseconds: float


def forms_of(frame: Frame, base: Codebook | None, quality: float | None) -> list[Form]:
    """The quickest first, and then those that are smaller. With a `quality`, the smallest may be lossy."""
    coded = [(sheets.packed(frame, deflate=False), PLAIN), (sheets.packed(frame), DEFLATED)]
    if base is None or quality is None:
        coded.append((sheets.exact(frame, EFFORT, threads=1), EXACT))
    else:
        coded.append((sheets.lossy(frame, quality, base, EFFORT, threads=1), LOSSY))
    timed = (
        Form(data, (pace.per_sample * frame.samples.size + pace.per_byte * len(data)) / 1e6) for data, pace in coded
    )
    forms: list[Form] = []
    for form in sorted(timed, key=lambda form: form.milliseconds):
        if not forms or len(form.data) < len(forms[-1].data):
            forms.append(form)
    return forms


def choose(choices: Sequence[Sequence[Form]], size: int, milliseconds: float) -> list[Form] | None:
    """One of each sheet's forms, within `size` bytes or not at all, and within the time if the size allows."""
    chosen = [forms[0] for forms in choices]
    while True:
        is_too_large = sum(len(form.data) for form in chosen) > size
        spare = milliseconds - sum(form.milliseconds for form in chosen)
        trades = [
            ((len(now.data) - len(form.data)) / (form.milliseconds - now.milliseconds + 1e-9), number, form)
            for number, now in enumerate(chosen)
            for form in choices[number]
            if len(form.data) < len(now.data) and (is_too_large or form.milliseconds - now.milliseconds <= spare)
        ]
        if not trades:
            return None if is_too_large else chosen
        _, number, form = max(trades)
        chosen[number] = form
