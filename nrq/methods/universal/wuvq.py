"""Weighted universal VQ (appendix A): each 4x4 block chooses a codebook for its four 2x2 vectors."""

from nrq.methods.universal.method import TwoStageMethod
from nrq.methods.universal.recipe import Recipe
from nrq.methods.universal.scans import Scan
from nrq.methods.universal.settings import FixedDimensionSettings
from nrq.methods.universal.vector_stage import VectorKind

METHOD = TwoStageMethod(
    Recipe(
        kind=VectorKind(vectors_per_block=4),
        scan=Scan(side=4, vector_side=2),
        settings=FixedDimensionSettings(),
        paper_settings=FixedDimensionSettings(codewords=4),
        codebook="wuvq",
        paper_codebook="wuvq-paper",
        coarsest_rate_weight=8192,
        default_quality=80,
    )
)
