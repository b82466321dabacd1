"""Weighted universal perceptual image coding (appendix D): wuba, designed and run under a perceptual distortion."""

from nrq.methods.universal.method import TwoStageMethod
from nrq.methods.universal.recipe import Recipe
from nrq.methods.universal.scans import Scan
from nrq.methods.universal.settings import PerceptualSettings
from nrq.methods.universal.transform_stage import TransformKind
from nrq.stages.transform_family import TransformCodes

METHOD = TwoStageMethod(
    Recipe(
        kind=TransformKind(TransformCodes(perceptual=True)),
        scan=Scan(side=8, vector_side=8),
        settings=PerceptualSettings(),
        paper_settings=PerceptualSettings(),
        codebook="wupic",
        paper_codebook="wupic",
        coarsest_rate_weight=0.5,
    )
)
