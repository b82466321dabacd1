import gc
import sys
from pathlib import Path

import pytest

import nrq
from tests.codec.pictures import photo


def resident_bytes():
    gc.collect()
    return 4096 * int(Path("/proc/self/statm").read_text().split()[1])


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("options", [{"effort": 1, "settings": {"screen": "on"}}, {"lossless": True}])
def test_coding_again_and_again_takes_no_more_memory(options):
    """A decoder's smallest allocation is over 50 kB, so one lost in each round would show."""
    pixels = photo(12, 12)

    def code(times):
        for _ in range(times):
            nrq.decode(nrq.encode(pixels, **options))
        return resident_bytes(), len(gc.get_objects())

    (memory_before, objects_before), (memory, objects) = code(30), code(300)
    assert memory - memory_before < 4e6
    assert objects - objects_before < 100
