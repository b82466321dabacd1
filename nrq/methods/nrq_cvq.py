"""Noncausal prediction, residual quadtree mean removal and cascaded VQ (Asif and Moura 1996; formats/nrq-cvq.md)."""

from dataclasses import dataclass, replace

from nrq.errors import OptionError
from nrq.methods.noncausal.method import NoncausalMethod
from nrq.methods.noncausal.recipe import MOST_CODEWORDS, MOST_STAGES, PREDICTORS, Prediction, Recipe, refuse_changes
from nrq.methods.settings import setting
from nrq.stages.gmrf.riccati import WIDEST_BAND

_BITS_PER_BLOCK = range(2, 15)  # from quality 0 to 100: the paper's rates are 3, 6 and 8
_MOST_BITS_PER_STAGE = 10
_PRACTICAL_CUSHION = 0.01  # the paper's approximate interactions sum to 0.49


@dataclass(frozen=True)
class Settings:
    predictor: str = setting("noncausal", "causal gives DPCM/QCVQ, and none gives QCVQ alone", choices=PREDICTORS)
    quadtree: bool = setting(True, "remove the means of a quadtree's leaves from the error image")
    stages: int = setting(0, "the most stages of VQ; 0 is 32, or the paper's 2 with --paper", within=(0, MOST_STAGES))
    restore: bool = setting(True, "without --paper, filter the decoded picture", only="encode")
    start: str = setting("builtin", "without --paper, where to start", choices=("builtin", "scratch"), only="train")
    version: str = setting(
        "standard",
        "with --paper: maximum likelihood and embedded codebooks, or approximate estimates and a universal codebook",
        choices=("standard", "practical"),
    )
    codewords: tuple[int, ...] = setting(
        (0,), "with --paper, the size of each stage's codebook; 0 lets the quality choose", within=(0, MOST_CODEWORDS)
    )
    gamma: float = setting(0.5, "with --paper, the share of the error's variance that splits a block", within=(0, 100))
    selector: float = setting(
        0.75, "with --paper, the share of the average distortion that earns a stage", within=(0, 100)
    )
    distortion: float = setting(
        0.0, "with --paper, add stages until the error image's MSE is down to this", within=(0, 65025), only="encode"
    )
    break_even: bool = setting(
        False, "with --paper, the selector drops just enough blocks to pay for its own bits", only="encode"
    )


class NrqCvq(NoncausalMethod[Settings]):
    parts = ("header", "quadtree", "means", "selectors", "indices")

    def default_settings(self, paper: bool) -> Settings:
        return Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> str | None:
        self.recipe(settings, paper)
        if not paper:
            return "nrq-cvq"
        return "nrq-cvq-practical" if settings.version == "practical" else None

    def recipe(self, settings: Settings, paper: bool) -> Recipe:
        if not paper:
            open_loop_only = ("version", "codewords", "gamma", "selector", "break_even", "distortion")
            refuse_changes(settings, Settings, open_loop_only, "with --paper")
            return Recipe(
                Prediction(settings.predictor),
                settings.quadtree,
                most_stages=settings.stages or MOST_STAGES,
                restore=settings.restore,
                from_scratch=settings.start == "scratch",
            )
        refuse_changes(settings, Settings, ("restore", "start"), "without --paper")
        if not settings.quadtree:
            refuse_changes(settings, Settings, ("gamma",), "with the quadtree")
        if settings.break_even:
            refuse_changes(settings, Settings, ("selector",), "without break_even")
        prediction = Prediction(settings.predictor, "ml", backward=True, band=WIDEST_BAND)
        if settings.version == "practical":
            prediction = replace(prediction, estimates="approximate", steady=True, cushion=_PRACTICAL_CUSHION)
        return Recipe(
            prediction,
            settings.quadtree,
            ladder=_ladder(settings),
            gamma=settings.gamma,
            selector=settings.selector,
            break_even=settings.break_even,
            distortion=settings.distortion,
        )


def _ladder(settings: Settings) -> list[tuple[int, ...]]:
    """As in the paper, a third of a block's bits go to the first stage. Stages past the sizes given repeat the last."""
    if settings.codewords != Settings.codewords:
        if 0 in settings.codewords or len(settings.codewords) > (settings.stages or MOST_STAGES):
            raise OptionError(
                f"setting codewords needs a size above 0 for each of at most {settings.stages or MOST_STAGES} stages"
            )
        ladder = [settings.codewords]
    elif settings.stages == 1:
        ladder = [(1 << bits,) for bits in range(1, _MOST_BITS_PER_STAGE + 1)]
    else:
        ladder = [(1 << (bits + 1) // 3, 1 << bits - (bits + 1) // 3) for bits in _BITS_PER_BLOCK]
    stages = settings.stages or (MOST_STAGES if settings.distortion else len(ladder[0]))
    return [sizes + sizes[-1:] * (stages - len(sizes)) for sizes in ladder]


METHOD = NrqCvq()
