"""In words, which parts of a codebook were kept, and what they gained."""

from collections.abc import Iterator
from dataclasses import replace

from nrq.codec.trial import Report, Verdict, counted_pictures

SLOW_MILLISECONDS = 30


def report_on_parts(report: Report, exact: bool, has_sheets: bool, rejoined: bool, milliseconds: float) -> Report:
    """With its summary."""
    lines = [f"Trained on {counted_pictures(report.trained_on)}. {_outcome(report, exact)}"]
    lines += [f"  {verdict.part:<13} {_reason(verdict)}" for verdict in report.parts]
    if report.pays_after:
        lines.append(f"The codebook has paid for itself after about {counted_pictures(report.pays_after)}.")
    if has_sheets:
        lines += _on_sheets(rejoined, milliseconds)
    return replace(report, summary="\n".join(lines))


def _outcome(report: Report, exact: bool) -> str:
    without = "without a codebook" if exact else "with the built-in codebook"
    if not any(verdict.kept for verdict in report.parts):
        return f"Nothing paid, so this codebook is empty, and files are the same as {without}. Do without it."
    if report.percent_smaller is None:
        return "That is too few to set any aside, so what the codebook gains is not known."
    aside, measure = counted_pictures(report.set_aside), "coded exactly" if exact else "at equal PSNR"
    return f"The {aside} set aside became {report.percent_smaller:.1f}% smaller than {without}, {measure}."


def _reason(verdict: Verdict) -> str:
    if verdict.percent_smaller is None:
        return "kept untried" if verdict.kept else f"left out: {verdict.remark}"
    change = f"{abs(verdict.percent_smaller):.1f}% {'smaller' if verdict.percent_smaller >= 0 else 'larger'}"
    return f"{'kept' if verdict.kept else 'left out'}: {change}"


def _on_sheets(rejoined: bool, milliseconds: float) -> Iterator[str]:
    if milliseconds > SLOW_MILLISECONDS:
        yield f"Opening it takes about {milliseconds:.0f} ms."
    whose = "your pictures, those set aside included" if rejoined else "your pictures"
    yield f"Its sheets are pieces of {whose}. Before you pass it on, look at them with `nrq info --map`."
