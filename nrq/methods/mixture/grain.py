"""Measures the noise that coding took from a tile, as the grain of formats/mixture-output.md, 2 that puts it back.

Noise is the floor under everything else. So at each brightness only the quietest squares are heard, and only if they
are like noise: fine, even and without direction. What the decoded squares lack of the source's energy and correlation
gives the grain's strength and its filter. Neighbouring tiles agree wherever it could show, since a smooth area that
crosses their border is what both measure.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrq.methods.mixture.header import GRAIN_KNOTS, GREY, Matrix, PlaneGrain
from nrq.methods.protocol import Layout, Samples

Values = NDArray[np.float32]

SIDE = 16  # of the squares
FLOOR_PERCENTILE = 2  # so low that a sliver of sky in a tile of foliage sets it
ABOVE_FLOOR = 1.8  # the most energy of a quiet square, against the floor
LEAST_SQUARES = 4  # at one brightness
LEAST_SHARE = 0.2  # of all the quiet squares; in a tile of texture a few are like noise by chance
MOST_CORRELATIONS = {2: 0.4, 3: 0.3, 4: 0.25}  # by the distance between pixels; more is texture
MOST_SLANT = 0.25  # the difference in correlation between two directions
KURTOSES = (1.6, 4.5)  # a Gaussian has 3; ink and dither have less, and edges and specks more
MOST_RATIO = 1.6  # of the amplitude at one brightness to the usual one

# Planes are in the decoder's units, around mid-grey.
GREY_LEVEL = 2048
LEVEL = GREY_LEVEL / GREY[0][0]
BLACK, KNOT_SPACING = -3584, 896
LEAST_AMPLITUDE = 0.5 * LEVEL  # less is the rounding of 8-bit samples, and could not be seen
MOST_AMPLITUDE = 32 * LEVEL  # more is the subject, such as small print

CENTRE_TAP = 16
# The amplitude that a strength of 1 gives, for each unit of the sum of the taps' squares.
UNIT_AMPLITUDE = np.sqrt(2 * (32**2 - 1) / 12) / 8 / 2**15


class _Squares(NamedTuple):
    means: Values  # [plane][square]
    detail: Values  # [plane][square][row][column], less the smooth shading

    def covariance(self, down: int, across: int) -> Values:
        """[plane][square], between pixels so far apart."""
        detail = self.detail if across >= 0 else self.detail[..., ::-1]
        first, second = detail[..., down:, abs(across) :], detail[..., : SIDE - down, : SIDE - abs(across)]
        means: Values = np.einsum("psyx,psyx->ps", first, second) / ((SIDE - down) * (SIDE - abs(across)))
        return means

    def covariances(self) -> Values:
        """[plane][square][distance], for 0, 1 and 2 pixels along the rows and columns."""
        apart = ((self.covariance(0, distance) + self.covariance(distance, 0)) / 2 for distance in (1, 2))
        return np.stack([self.covariance(0, 0), *apart], axis=-1)


def removed_grain(source: Samples, decoded: Samples, layout: Layout, colour: Matrix) -> tuple[PlaneGrain, ...]:
    if min(layout.height, layout.width) < SIDE:
        return ()
    squares = _squares(_cut(source), layout, colour)
    luma = _Squares(squares.means[:1], squares.detail[:1])
    knots = np.rint((luma.means[0] - BLACK) / KNOT_SPACING).clip(0, GRAIN_KNOTS - 1).astype(int)
    energy = luma.covariance(0, 0)[0]
    floors = [np.percentile(own, FLOOR_PERCENTILE) if len(own := energy[knots == k]) else 0 for k in range(GRAIN_KNOTS)]
    is_quiet = energy <= ABOVE_FLOOR * np.array(floors)[knots]
    quiet, knots = _Squares(squares.means[:, is_quiet], squares.detail[:, is_quiet]), knots[is_quiet]
    lost = quiet.covariances() - _squares(_cut(decoded)[is_quiet], layout, colour).covariances()
    is_noise = _is_like_noise(_Squares(quiet.means[:1], quiet.detail[:1]))
    return tuple(_plane_grain(plane, knots, is_noise) for plane in lost)


def _cut(samples: Samples) -> Samples:
    """[square][row][column][channel]"""
    rows, columns = (length // SIDE for length in samples.shape[:2])
    squares = samples[: rows * SIDE, : columns * SIDE].reshape(rows, SIDE, columns, SIDE, -1).swapaxes(1, 2)
    return squares.reshape(rows * columns, SIDE, SIDE, -1)


def _squares(cut: Samples, layout: Layout, colour: Matrix) -> _Squares:
    low, high = layout.window
    levels = (cut.astype(np.float32) - low) * np.float32(255 / max(high - low, 1)) - 128
    weights = (GREY_LEVEL * np.linalg.inv(colour)).astype(np.float32)
    planes = (weights @ levels.reshape(-1, layout.channels).T).reshape(layout.channels, len(cut), SIDE**2)
    y, x = np.mgrid[:SIDE, :SIDE].reshape(2, -1) - (SIDE - 1) / 2
    shading = np.linalg.qr(np.column_stack([x**0, x, y, x * x, x * y, y * y]))[0].astype(np.float32)
    detail = planes - planes @ shading @ shading.T
    return _Squares(planes.mean(2), detail.reshape(layout.channels, len(cut), SIDE, SIDE))


def _is_like_noise(luma: _Squares) -> NDArray[np.bool_]:
    """Squares with next to nothing in them count too: they show that there is no noise."""
    energy = luma.covariance(0, 0)[0]
    slants = [luma.covariance(*one) - luma.covariance(*other) for one, other in (((0, 1), (1, 0)), ((1, 1), (1, -1)))]
    is_fine = energy <= MOST_AMPLITUDE**2
    for distance, most in MOST_CORRELATIONS.items():
        is_fine &= np.maximum(abs(luma.covariance(0, distance)), abs(luma.covariance(distance, 0)))[0] <= most * energy
    fourth_moment = np.square(np.square(luma.detail[0])).mean((1, 2))
    is_even = (KURTOSES[0] * energy**2 <= fourth_moment) & (fourth_moment <= KURTOSES[1] * energy**2)
    is_undirected = np.abs(slants).max((0, 1)) <= MOST_SLANT * energy
    is_noise: NDArray[np.bool_] = (is_fine & is_even & is_undirected) | (energy < LEAST_AMPLITUDE**2)
    return is_noise


def _plane_grain(lost: Values, knots: NDArray[np.intp], is_noise: NDArray[np.bool_]) -> PlaneGrain:
    """`lost` is [square][distance]."""
    counts, noisy = (np.bincount(some, minlength=GRAIN_KNOTS) for some in (knots, knots[is_noise]))
    heard = np.flatnonzero((noisy >= LEAST_SQUARES) & (2 * noisy >= counts))
    if noisy[heard].sum() <= LEAST_SHARE * len(knots):
        return PlaneGrain()
    amplitudes = np.sqrt([max(lost[is_noise & (knots == knot), 0].mean(), 0) for knot in heard])
    # A brightness that only fine texture has would otherwise stand out.
    usual = np.median(np.repeat(amplitudes, noisy[heard]))
    amplitudes = np.interp(np.arange(GRAIN_KNOTS), heard, np.minimum(amplitudes, MOST_RATIO * usual))
    for knot in np.setdiff1d(np.arange(GRAIN_KNOTS), heard):  # a guess is cautious, and no more than was taken
        taken = np.sqrt(max(lost[knots == knot, 0].mean(), 0)) if counts[knot] else usual
        amplitudes[knot] = min(amplitudes[knot], usual, taken)
    amplitudes[amplitudes < LEAST_AMPLITUDE] = 0
    if not amplitudes.any():
        return PlaneGrain()
    inner, outer = _taps(lost[is_noise & np.isin(knots, heard)].sum(0))
    strengths = np.sqrt(amplitudes / (UNIT_AMPLITUDE * (CENTRE_TAP**2 + 2 * inner**2 + 2 * outer**2)))
    return PlaneGrain((inner, outer), tuple(np.rint(strengths).clip(0, 255).astype(int).tolist()))


def _taps(covariances: Values) -> tuple[int, int]:
    """Those whose noise is correlated most like this, one and two pixels apart."""
    choices = np.array(list(product(range(-6, CENTRE_TAP), range(-4, CENTRE_TAP - 4))))
    inner, outer = choices.T
    energy = CENTRE_TAP**2 + 2 * inner**2 + 2 * outer**2
    correlations = np.array([2 * inner * (CENTRE_TAP + outer), 2 * CENTRE_TAP * outer + inner**2]) / energy
    misfit = np.square(correlations.T * covariances[0] - covariances[1:]).sum(1)
    best_inner, best_outer = choices[misfit.argmin()].tolist()
    return best_inner, best_outer
