"""Weighted universal transform coding (appendix E): each 8x8 block chooses a KLT with its own bit allocation."""

from nrq.methods.universal.method import TwoStageMethod
from nrq.methods.universal.recipe import Recipe
from nrq.methods.universal.scans import Scan
from nrq.methods.universal.settings import Settings
from nrq.methods.universal.transform_stage import TransformKind
from nrq.stages.transform_family import TransformCodes

METHOD = TwoStageMethod(
    Recipe(
        kind=TransformKind(TransformCodes(own_transforms=True)),
        scan=Scan(side=8, vector_side=8),
        settings=Settings(),
        paper_settings=Settings(),
        codebook="wutc",
        paper_codebook="wutc",
        coarsest_rate_weight=4096,
    )
)
