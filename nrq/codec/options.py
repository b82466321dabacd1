"""What a caller asks of the encoder, and the method, job and codebook that this comes to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from nrq.codebooks import lookup
from nrq.codec import alpha
from nrq.codec.checks import check_number, check_positive
from nrq.codec.parts import EXACT_METHOD
from nrq.container import sheets
from nrq.container.codebook import Codebook
from nrq.container.frames import MIXTURE_ID
from nrq.errors import CodebookError, OptionError
from nrq.methods import table
from nrq.methods.protocol import Job
from nrq.methods.settings import override, suggestion

DEFAULT_EFFORT = 5
TUNES = ("visual", "psnr")
_RATES = ("quality", "bpp", "size", "psnr", "lossless", "max_error")
# Each keyword, and the name in a method's traits that makes it apply.
_NEEDS = {
    **dict.fromkeys(("quality", "bpp", "size", "psnr"), "quality"),
    **dict.fromkeys(("lossless", "max_error"), "max_error"),
    **dict.fromkeys(("codebook", "embed_codebook"), "codebook"),
    **{name: name for name in ("paper", "effort", "tune", "grain")},
}


@dataclass(frozen=True)
class EncodeOptions:
    """None, or False for a switch, means not given."""

    quality: float | None = None
    bpp: float | None = None
    size: int | None = None
    psnr: float | None = None
    lossless: bool | None = None
    max_error: int | None = None
    method: str | None = None
    paper: bool | None = None
    settings: Mapping[str, Any] | None = None
    effort: int | None = None
    tune: str | None = None
    codebook: lookup.CodebookSource | None = None  # a path is replaced by the Codebook in it
    threads: int | None = None
    strip: bool | None = None
    embed_codebook: bool | None = None
    archive: bool | None = None  # implies lossless
    grain: bool | None = None
    alpha_quality: float | None = None
    exact: bool | None = None
    preview: bool | None = None  # here False is given, and means none

    def __post_init__(self) -> None:
        self._check_values()
        if self.archive:
            self._check_for_archive()
            vars(self)["lossless"] = True
        rates = [name for name in _RATES if self._given(name)]
        if len(rates) > 1:
            raise OptionError(f"{rates[0]} and {rates[1]} cannot be given together")
        if self.grain and self.psnr is not None:
            raise OptionError("psnr and grain cannot be given together: grain is noise, which only lowers a PSNR")
        if self.codebook is not None:
            vars(self)["codebook"] = lookup.opened(self.codebook)
        self._check_against_method()

    @property
    def row(self) -> table.Row:
        """The method: the one named, the one that the other options imply, or the default."""
        if self.method is not None:
            return table.by_name(self.method)
        if self._given("lossless") or self._given("max_error"):
            return table.by_name(EXACT_METHOD)
        if self.codebook is not None:
            return table.generations(table.by_id(lookup.opened(self.codebook).method_id).name)[-1]
        return table.by_name(table.DEFAULT_METHOD)

    @property
    def leaves_method_open(self) -> bool:
        """Whether nothing was asked for that belongs to one method. A codebook of today's `mixture` serves both."""
        binding = ["method", "lossless", "max_error", "paper"]
        if not (isinstance(self.codebook, Codebook) and self.codebook.method_id == MIXTURE_ID):
            binding += "codebook", "embed_codebook"
        return not self.settings and not any(map(self._given, binding))

    @property
    def keeps_jpeg_files(self) -> bool:
        """Whether a JPEG is recompressed as a file. Naming the method asks for its pixels instead."""
        return self._given("lossless") and self.method is None

    @property
    def is_exact(self) -> bool:
        return self.row.name == EXACT_METHOD and not self.max_error

    @property
    def is_lossy(self) -> bool:
        """Whether the method is one with a quality, not a bound on the error."""
        return self.row.name != EXACT_METHOD

    @property
    def keeps_hidden_colour(self) -> bool:
        """Whether the colour under fully transparent pixels is coded, as any promise about all samples needs."""
        return bool(self.exact) or not self.is_lossy or self.tune == "psnr" or self.psnr is not None

    def for_sides(self) -> "EncodeOptions":
        """Side pictures are as exact as their picture, and otherwise tuned as measurements, not for the eye."""
        if self.row.name == EXACT_METHOD:
            return EncodeOptions(
                method=EXACT_METHOD, max_error=self.max_error, effort=self.effort, threads=self.threads
            )
        return EncodeOptions(tune="psnr", effort=self.effort, threads=self.threads)

    def for_exact_rival(self) -> "EncodeOptions":
        """For the exact file that may take a lossy one's place, and has a use only for a codebook's sheets."""
        options = EncodeOptions(lossless=True, effort=self.effort, threads=self.threads, preview=self.preview)
        if isinstance(self.codebook, Codebook) and sheets.read(self.codebook):
            return replace(options, codebook=self.codebook, embed_codebook=self.embed_codebook)
        return options

    def chosen_codebook(self) -> Codebook | None:
        if self.codebook is not None:
            return lookup.opened(self.codebook)
        stem = self.row.method.builtin_codebook(self._settings(), bool(self.paper))
        return lookup.builtin(stem) if stem else None

    def job(self) -> Job[Any, Any]:
        codebook = self.chosen_codebook()
        visual = "tune" in self.row.method.traits.options and self.psnr is None
        return Job(
            settings=self._settings(),
            model=lookup.model(codebook) if codebook else None,
            paper=bool(self.paper),
            effort=int(self.effort or DEFAULT_EFFORT),
            tune=self.tune or ("visual" if visual else "psnr"),
            max_error=int(self.max_error or 0),
            grain=bool(self.grain),
        )

    def _settings(self) -> Any:
        return method_settings(self.row, bool(self.paper), self.settings, "encode")

    def _given(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value is not False

    def _check_values(self) -> None:
        check_number("quality", self.quality, 0, 100)
        check_number("alpha_quality", self.alpha_quality, 0, 100)
        check_positive("bpp", self.bpp)
        check_positive("psnr", self.psnr)
        check_number("size", self.size, 1, whole=True)
        check_number("max_error", self.max_error, 0, 65535, whole=True)
        check_number("effort", self.effort, 1, 9, whole=True)
        check_number("threads", self.threads, 1, whole=True)
        for name in ("lossless", "paper", "strip", "embed_codebook", "archive", "grain", "exact", "preview"):
            value = getattr(self, name)
            if value not in (None, False, True):
                raise OptionError(f"{name} must be True or False, not {value!r}")
            if value is not None:
                vars(self)[name] = bool(value)
        if self.tune is not None and self.tune not in TUNES:
            raise OptionError(f"unknown tune {self.tune!r}: {suggestion(str(self.tune), TUNES)}")

    def _check_for_archive(self) -> None:
        for name in (*_RATES, "strip", "method", "grain", "alpha_quality", "preview"):
            if name != "lossless" and self._given(name):
                raise OptionError(f"archive and {name} cannot be given together")

    def _check_against_method(self) -> None:
        row = self.row
        for name, needed in _NEEDS.items():
            if self._given(name) and needed not in row.method.traits.options:
                raise OptionError(f"{name} does not apply to method {row.name}")
        if self.alpha_quality is not None and not alpha.may_be_lossy(row):
            raise OptionError(f"alpha_quality does not apply to method {row.name}")
        stem = row.method.builtin_codebook(self._settings(), bool(self.paper))
        if isinstance(self.codebook, Codebook):
            if not row.takes_codebook_of(self.codebook.method_id):
                if not self.is_lossy:
                    raise OptionError(f"codebook does not apply to method {row.name}: its kind has no sheets")
                owner = table.by_id(self.codebook.method_id).name
                raise CodebookError(f"codebook {self.codebook.id} is for method {owner}, not {row.name}")
        elif self.embed_codebook and stem is None:
            raise OptionError(f"embed_codebook does not apply: with these settings {row.name} needs no codebook")


def method_settings(row: table.Row, paper: bool, changes: Mapping[str, Any] | None, purpose: str) -> Any:
    if changes is not None and not isinstance(changes, Mapping):
        raise OptionError(f"settings must be a mapping from names to values, not {type(changes).__name__}")
    return override(row.method.default_settings(paper), changes or {}, purpose)
