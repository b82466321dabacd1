"""Seeded pictures that share something: a scene, a logo and words, or a typeface."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

LOGO = np.random.default_rng(99).integers(0, 256, (24, 32, 3), np.uint8)
WORDS = ("open", "save", "close", "search", "number", "window", "format", "copy")
SCENES = data.astronaut()[:96, :128], data.chelsea()[100:196, 150:278]


def camera(seed, scene=0):
    """In changing light, with noise and a passer-by."""
    dice = np.random.default_rng(seed)
    frame = dice.normal(SCENES[scene] * dice.uniform(0.85, 1), 2)
    top, left = dice.integers(0, 76), dice.integers(0, 118)
    frame[top : top + 20, left : left + 10] = dice.integers(0, 256, 3)
    return np.rint(frame).clip(0, 255).astype(np.uint8)


def screen(seed, words=8):
    """A logo that is never in the same place, a patch of its own, and words."""
    dice = np.random.default_rng(seed)
    image = Image.new("RGB", (192, 64 + 16 * -(-words // 3)), "white")
    for number, word in enumerate(dice.choice(WORDS, words)):
        place = 64 * (number % 3) + int(dice.integers(12)), 60 + 16 * (number // 3)
        ImageDraw.Draw(image).text(place, word, "navy", ImageFont.load_default(12))
    image.paste(Image.fromarray(LOGO), (int(dice.integers(8, 100)), int(dice.integers(8, 30))))
    image.paste(Image.fromarray(dice.integers(0, 256, (8, 8, 3), np.uint8)), (170, 8))
    return np.array(image)


def scan(seed):
    """Letters at any part of a pixel, on noisy paper."""
    dice, font = np.random.default_rng(seed), ImageFont.load_default(60)
    image = Image.new("L", (1080, 900), 235)
    for number, word in enumerate(dice.choice(WORDS, 48)):
        left, top = dice.integers(10, 20, 2).tolist() + np.array([265 * (number % 4), 72 * (number // 4)])
        for letter in word:
            ImageDraw.Draw(image).text((left, top), letter, 30, font)
            left += font.getlength(letter) + 5
    return dice.normal(np.atleast_3d(image.reduce(3)), 2).clip(0, 255).astype(np.uint8)
