"""The second decoders that give exact samples, by method ID, as the second container reader takes them."""

from functools import partial

from tests.reference import lossless, mixture
from tests.reference.container.sections import FIRST_LOSSLESS, FIRST_MIXTURE, LOSSLESS, MIXTURE
from tests.reference.container.tiles import Method

SECOND_DECODERS = {
    FIRST_MIXTURE: Method("colour", 1024, partial(mixture.decode_tile, generation=1)),
    FIRST_LOSSLESS: Method("channels", 1024, partial(lossless.decode_tile, generation=1)),
    MIXTURE: Method("colour", 1024, mixture.decode_tile, refers=True, check_arrays=mixture.banks_of),
    LOSSLESS: Method("channels", 1024, lossless.decode_tile, refers=True),
}
