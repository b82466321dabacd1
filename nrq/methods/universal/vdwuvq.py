"""Variable-dimension weighted universal VQ (appendix B): runs of 2x2 vectors along the Peano scan choose a codebook."""

from nrq.methods.universal.method import TwoStageMethod
from nrq.methods.universal.recipe import Recipe
from nrq.methods.universal.scans import Scan
from nrq.methods.universal.settings import VariableDimensionSettings
from nrq.methods.universal.vector_stage import VectorKind

METHOD = TwoStageMethod(
    Recipe(
        kind=VectorKind(vectors_per_block=1),
        scan=Scan(side=2, vector_side=2, variable_dimension=True),
        settings=VariableDimensionSettings(),
        paper_settings=VariableDimensionSettings(codewords=4, longest=16),
        codebook="vdwuvq",
        paper_codebook="vdwuvq-paper",
        coarsest_rate_weight=8192,
        default_quality=80,
    )
)
