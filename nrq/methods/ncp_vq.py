"""Noncausal prediction and VQ (Balram and Moura 1996; formats/ncp-vq.md)."""

from dataclasses import dataclass

from nrq.errors import OptionError
from nrq.methods.noncausal.method import NoncausalMethod
from nrq.methods.noncausal.predictor import FIXED
from nrq.methods.noncausal.recipe import MOST_CODEWORDS, MOST_STAGES, PREDICTORS, Prediction, Recipe, refuse_changes
from nrq.methods.settings import setting
from nrq.stages.gmrf.field import HIGHEST_ORDER
from nrq.stages.gmrf.riccati import WIDEST_BAND

# Index bits from quality 0 to 100. The default quality gives the paper's 64 codewords.
_BITS_PER_BLOCK = (1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
_BITS_PER_PIXEL = range(1, 9)
_OF_THE_FIELD = ("order", "boundary", "direction", "estimates", "band", "cushion", "tolerance")


@dataclass(frozen=True)
class Settings:
    predictor: str = setting("noncausal", "causal gives the Markov mesh, and none gives VQ alone", choices=PREDICTORS)
    order: int = setting(2, "the field's order; with --paper the default is 1", within=(1, HIGHEST_ORDER))
    boundary: str = setting(
        "neumann", "the field's boundary; with --paper the default is dirichlet", choices=("dirichlet", "neumann")
    )
    estimates: str = setting(
        "auto",
        "how the interactions are found; auto is maximum likelihood with --paper or above order 2, else a fixed field",
        choices=("auto", "ml", "approximate"),
    )
    band: int = setting(8, "how far along a row the regressors reach", within=(1, WIDEST_BAND))
    cushion: float = setting(0.002, "kappa: the estimates' distance from the edge of validity", within=(0.0005, 0.4))
    tolerance: float = setting(1e-4, "delta: the change at which the Riccati iteration stops", within=(0, 1))
    stages: int = setting(MOST_STAGES, "without --paper, the most stages of VQ", within=(1, MOST_STAGES))
    restore: bool = setting(True, "without --paper, filter the decoded picture", only="encode")
    start: str = setting("builtin", "without --paper, where to start", choices=("builtin", "scratch"), only="train")
    direction: str = setting("backward", "with --paper, the one-sided representation", choices=("backward", "forward"))
    quantiser: str = setting("vq", "with --paper, LBG on 4x4 blocks, or Lloyd-Max", choices=("vq", "scalar"))
    codewords: int = setting(
        0, "with --paper, the codewords or levels; 0 lets the quality choose", within=(0, MOST_CODEWORDS)
    )


class NcpVq(NoncausalMethod[Settings]):
    parts = ("header", "indices")

    def default_settings(self, paper: bool) -> Settings:
        return Settings(order=1, boundary="dirichlet") if paper else Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> str | None:
        self.recipe(settings, paper)
        return None if paper else "ncp-vq"

    def recipe(self, settings: Settings, paper: bool) -> Recipe:
        if settings.predictor != "noncausal":
            refuse_changes(settings, self.default_settings(paper), _OF_THE_FIELD, "to the noncausal predictor")
        prediction = _prediction(settings, paper)
        if not paper:
            refuse_changes(settings, Settings, ("direction", "quantiser", "codewords"), "with --paper")
            return Recipe(
                prediction,
                quadtree=False,
                most_stages=settings.stages,
                restore=settings.restore,
                from_scratch=settings.start == "scratch",
            )
        refuse_changes(settings, Settings, ("stages", "restore", "start"), "without --paper")
        scalar = settings.quantiser == "scalar"
        ladder = [(1 << bits,) for bits in (_BITS_PER_PIXEL if scalar else _BITS_PER_BLOCK)]
        return Recipe(
            prediction, quadtree=False, ladder=[(settings.codewords,)] if settings.codewords else ladder, scalar=scalar
        )


def _prediction(settings: Settings, paper: bool) -> Prediction:
    estimates = settings.estimates
    if estimates == "auto":
        estimates = "fixed" if not paper and settings.order in FIXED else "ml"
    if estimates == "fixed":
        refuse_changes(settings, Settings, ("cushion", "tolerance"), "to estimates=ml or estimates=approximate")
    if estimates == "approximate" and settings.order > 1:
        raise OptionError("setting estimates=approximate applies only with order=1")
    return Prediction(
        settings.predictor,
        estimates,
        settings.order,
        neumann=settings.boundary == "neumann",
        backward=paper and settings.direction == "backward",
        band=settings.band,
        cushion=settings.cushion,
        tolerance=settings.tolerance,
    )


METHOD = NcpVq()
