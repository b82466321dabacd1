import tempfile
from dataclasses import replace

import numpy as np
import pytest

from nrq.cli.decode import _written
from nrq.imaging import spool
from nrq.imaging.picture import Metadata
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture
from tests.codec.scenes import BACKGROUND, animation

PICTURE = animation(5, BACKGROUND & 0xC0)
PAGES = replace(
    PICTURE,
    frames=tuple(replace(frame, duration=None) for frame in PICTURE.frames),
    metadata=Metadata(text=(("Comment", "five pages"),)),
)


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(spool, "BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(spool, "LEAST_FILE_BYTES", 2 * BACKGROUND.size + 1)


def is_whole(frames):
    return np.array_equal([frame.samples[..., :3] for frame in frames], [frame.samples for frame in PICTURE.frames])


@pytest.mark.parametrize("format", ["gif", "png", "webp", "tiff", "pnm"])
def test_frames_after_the_first_are_spooled_and_written_out_the_same(format):
    data = write_picture(PAGES if format in ("tiff", "pnm") else PICTURE, format)
    picture = read_picture(data)
    assert [spool.is_spooled(frame.samples) for frame in picture.frames] == [False] + [True] * 4
    assert is_whole(spool.in_turn(picture.frames))
    output = _written(picture, format, [])
    assert (b"".join(output), len(output)) == (data, len(data))


def test_without_a_temporary_file_frames_stay_in_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    frames = spool.spooled(PICTURE.frames)
    assert is_whole(frames)
    assert not any(spool.is_spooled(frame.samples) for frame in frames)


def test_a_callers_own_mapping_is_left_alone(tmp_path):
    (tmp_path / "raw").write_bytes(bytes(4096))
    private = np.memmap(tmp_path / "raw", mode="c")
    private[:] = 7
    spool.release(private)
    assert private.min() == 7
