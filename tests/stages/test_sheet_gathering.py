import numpy as np
from scipy import ndimage
from skimage import data

from nrq.stages.sheets import backgrounds, glyphs, repeats
from nrq.stages.sheets.cover import best_first
from nrq.stages.sheets.packing import pack
from tests.codec.families import LOGO, camera, scan, screen


def holds(sheet, piece):
    windows = np.lib.stride_tricks.sliding_window_view(sheet, piece.shape)
    starts = zip(*np.nonzero((windows[:, :, 0, 0] == piece[0]).all((2, 3))), strict=True)
    return any(np.array_equal(windows[y, x, 0], piece) for y, x in starts)


def test_cover_counts_a_key_once_and_by_the_pixel():
    keys = [np.array(own) for own in ([0, 1], [0, 1, 2], [3], [2, 4])]
    assert list(best_first(keys, np.array([5, 5, 4, 3, 0.1]), [10, 10, 1, 10], least_density=0.02)) == [2, 1]


def test_packing_keeps_every_piece_and_wastes_little():
    dice = np.random.default_rng(0)
    pieces = [dice.integers(0, 256, (*dice.integers(4, 30, 2), 3), np.uint8) for _ in range(80)]
    sheet = pack(pieces)
    assert all(holds(sheet, piece) for piece in pieces)
    assert sheet.size < 1.25 * sum(piece.size for piece in pieces)


def test_frames_cluster_by_scene_whatever_the_light():
    pictures = [camera(seed, scene=seed % 2) for seed in range(7)] + [data.coffee()[:96, :128]]
    found = backgrounds.clusters([backgrounds.outline(picture) for picture in pictures])
    assert [sorted(members) for members in found] == [[0, 2, 4, 6], [1, 3, 5], [7]]


def test_a_background_has_neither_noise_nor_passers_by():
    found = backgrounds.background([camera(seed) for seed in range(11)], 255, drawn=False).astype(float)
    scene = data.astronaut()[:96, :128]
    error = found * scene.mean() / found.mean() - scene
    assert error.std() < 1.3 and np.abs(error).max() < 10  # a frame's noise is 2


def test_a_drawn_background_is_exact():
    template = screen(0)
    pictures = [template.copy() for _ in range(5)]
    for number, picture in enumerate(pictures):
        picture[:, 20 * number : 20 * number + 20] = 7
    assert np.array_equal(backgrounds.background(pictures, 255, drawn=True), template)


def test_what_recurs_is_cut_out_once_and_what_does_not_is_left():
    pictures = [screen(seed, words=0) for seed in range(5)]
    (piece,) = repeats.cut_out(pictures, repeats.recurring(pictures, [], 10**5), 10**5)
    assert holds(piece, LOGO) and piece.size < 2.5 * LOGO.size
    assert repeats.recurring(pictures, [piece], 10**5) == repeats.recurring(pictures, [], 100) == []


def test_drawings_scans_and_photographs_are_told_apart():
    assert repeats.repeats_itself(screen(0, words=40)) and not repeats.repeats_itself(scan(0))
    assert repeats.busy_share(screen(0)) < 0.5 < repeats.busy_share(camera(0))
    assert 8 <= glyphs.usual_height(scan(0)) <= 16
    assert glyphs.usual_height(data.astronaut()) is glyphs.usual_height(np.zeros((1, 1, 1), np.uint8)) is None


def test_words_are_set_cleaner_than_they_were_scanned():
    pages = [glyphs.print_of(glyphs.usual_height(scan(0)), 2, scan(seed)) for seed in range(2)]
    words = glyphs.clean_words(pages, 20_000)
    assert len(words) > 3 and sum(word.size for word in words) <= 20_000

    def paper_noise(picture):
        return picture[ndimage.minimum_filter(picture, 7) > 200].std()

    assert paper_noise(pack(words)) < paper_noise(scan(0)) / 2 and pack(words).min() < 90
