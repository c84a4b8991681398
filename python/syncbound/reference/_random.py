"""Random noise samples and data symbols."""

import math

import numpy as np

from ._link import ComplexArray, LinkLike, constellation_points, is_gaussian


def draw_noise(shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    """Draws independent CN(0, 1) variables."""
    real, imaginary = rng.normal(0, math.sqrt(0.5), (2, *shape))
    return np.asarray(real + 1j * imaginary)


def draw_symbols(link: LinkLike, shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    """Draws independent data symbols of unit mean power."""
    if is_gaussian(link):
        return draw_noise(shape, rng)
    return rng.choice(constellation_points(link), shape)
