"""A plane's predictor: fitted, sent in the header, and turned into regressors."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.methods.noncausal.recipe import PREDICTORS, Prediction
from nrq.stages.bit_strings import BitReader, BitWriter
from nrq.stages.gmrf import estimation, riccati
from nrq.stages.gmrf.field import HIGHEST_ORDER, Field, lags
from nrq.stages.gmrf.regressors import Regressors, markov_mesh

_ONE = 1 << 14  # of a coefficient
_OFFSET = 1 << 15
_MEAN_ONE, _MEAN_BITS = 8, 11
_SHRINK = 0.98


@dataclass(frozen=True)
class Predictor:
    kind: str
    coefficients: tuple[int, ...] = ()  # the interactions, or the Markov mesh's three
    neumann: bool = False
    backward: bool = False
    band: int = 1
    iterations: int = 0  # of the Riccati equation; 0 stands for its closed form

    @property
    def field(self) -> Field:
        return Field(tuple(coefficient / _ONE for coefficient in self.coefficients), self.neumann)

    def regressors(self, shape: tuple[int, ...]) -> Regressors:
        try:
            return _regressors(self, shape)
        except riccati.InvalidFieldError:
            raise FormatError("damaged: the interactions do not make a valid field") from None

    def details(self) -> dict[str, Any]:
        return {"predictor": self.kind, "coefficients": [round(value, 4) for value in self.field.interactions]}

    def write(self, writer: BitWriter) -> None:
        writer.fixed(PREDICTORS.index(self.kind), 2)
        if self.kind == "noncausal":
            writer.fixed(self.field.order, 3)
            writer.fixed([self.neumann, self.backward], 1)
            writer.fixed(self.band, 5)
            writer.fixed(self.iterations, 7)
        writer.fixed(np.add(self.coefficients, _OFFSET), 16)


# By order: fields that suit photographs in the closed loop, where fitting one to each picture gains nothing.
FIXED = {
    1: Predictor("noncausal", (4093, 4093), neumann=True, band=8, iterations=12),
    2: Predictor("noncausal", (6881, 6881, -2788, -2788), neumann=True, band=8, iterations=12),
}


def read(reader: BitReader) -> Predictor:
    def coefficients(count: int) -> tuple[int, ...]:
        return tuple((reader.fixed(count, 16) - _OFFSET).tolist())

    code = reader.number(2)
    if code >= len(PREDICTORS):
        raise FormatError("damaged: unknown predictor")
    kind = PREDICTORS[code]
    if kind != "noncausal":
        return Predictor(kind, coefficients(3 if kind == "causal" else 0))
    order, neumann, backward, band, iterations = map(reader.number, (3, 1, 1, 5, 7))
    if not (1 <= order <= HIGHEST_ORDER and band and (order > 1) <= iterations <= riccati.MOST_ITERATIONS):
        raise FormatError("damaged: the field's order, band or iterations are out of range")
    return Predictor(kind, coefficients(len(lags(order))), bool(neumann), bool(backward), band, iterations)


def global_mean(plane: NDArray[Any]) -> float:
    """As the header can hold it."""
    return min(max(round(_MEAN_ONE * float(plane.mean(dtype=np.float64))), 0), (1 << _MEAN_BITS) - 1) / _MEAN_ONE


def write_mean(writer: BitWriter, mean: float) -> None:
    writer.fixed(round(_MEAN_ONE * mean), _MEAN_BITS)


def read_mean(reader: BitReader) -> float:
    return reader.number(_MEAN_BITS) / _MEAN_ONE


def fit(plane: NDArray[Any], prediction: Prediction) -> Predictor:
    """`plane` has had its mean removed."""
    if prediction.kind == "none":
        return Predictor("none")
    if prediction.kind == "causal":
        return Predictor("causal", _whole(estimation.mesh_coefficients(plane)))
    if prediction.estimates == "fixed":
        fixed = FIXED[prediction.order]
        return replace(fixed, neumann=prediction.neumann, backward=prediction.backward, band=prediction.band)

    if prediction.estimates == "approximate":
        field = estimation.approximate(plane, prediction.cushion, prediction.neumann)
    else:
        field = estimation.maximum_likelihood(plane, prediction.order, prediction.cushion, prediction.neumann)
    interactions = np.array(field.interactions)
    while True:  # a higher order is estimated on another lattice than it is used on, and may not be valid on both
        predictor = Predictor("noncausal", _whole(interactions), field.neumann, prediction.backward, prediction.band)
        try:
            if not prediction.steady:
                needed = riccati.iterations_needed(predictor.field, plane.shape[1], prediction.tolerance)
                predictor = replace(predictor, iterations=needed)
            _regressors(predictor, plane.shape)
        except riccati.InvalidFieldError:
            interactions *= _SHRINK
        else:
            return predictor


def _whole(coefficients: Any) -> tuple[int, ...]:
    return tuple(np.rint(np.multiply(coefficients, _ONE)).clip(-_OFFSET, _OFFSET - 1).astype(int).tolist())


@lru_cache(maxsize=8)
def _regressors(predictor: Predictor, shape: tuple[int, ...]) -> Regressors:
    if predictor.kind != "noncausal":
        return markov_mesh(shape, *predictor.field.interactions)
    if not predictor.iterations:
        return riccati.steady_regressors(predictor.field, shape, predictor.band)
    return riccati.iterated_regressors(predictor.field, shape, predictor.band, predictor.iterations)
