"""The permeability laws in their physical inputs. Lengths are in m, and K is in m².

The table in ``_laws`` gives each one's source, and ``_evaluate`` checks the inputs.
"""

import numpy as np

from drp.trends._samples import Array


def kozeny_carman(phi: Array, diameter: Array, tortuosity: Array) -> Array:
    return diameter**2 * phi**3 / (72 * tortuosity**2 * (1 - phi) ** 2)


def kozeny_carman_percolation(
    phi: Array, diameter: Array, tortuosity: Array, threshold: Array
) -> Array:
    return kozeny_carman(np.maximum(phi - threshold, 0), diameter, tortuosity)


def mcgregor(phi: Array, diameter: Array, constant: Array) -> Array:
    return diameter**2 * phi**3 / (16 * constant * (1 - phi) ** 2)


def revil_cathles(phi: Array, diameter: Array) -> Array:
    return diameter**2 * phi**3 / (180 * (1 - phi) ** 2)


def bourbie(phi: Array, diameter: Array, constant: Array, exponent: Array) -> Array:
    return constant * phi**exponent * diameter**2


def koponen(
    phi: Array, constant: Array, tortuosity_factor: Array, specific_surface: Array
) -> Array:
    return phi**3 / (constant * tortuosity_factor**2 * specific_surface**2)


def mavko_nur(phi: Array, diameter: Array, constant: Array, threshold: Array) -> Array:
    flowing = np.maximum(phi - threshold, 0)
    return constant * diameter**2 * flowing**3 / (1 - flowing) ** 2


def pape(phi: Array, radius: Array, tortuosity_factor: Array, dimension: Array) -> Array:
    base = 2 * phi / (3 * tortuosity_factor**2 * (1 - phi))
    return phi * radius**2 / (8 * tortuosity_factor) * base ** (2 / (dimension - 1))


def shih_lee(phi: Array, constant: Array, exponent: Array) -> Array:
    return phi ** (exponent + 1) / (constant * (1 - phi) ** exponent)


def costa(phi: Array, constant: Array, exponent: Array) -> Array:
    return constant * phi**exponent / (1 - phi)


def xu_yu(phi: Array, c_f: Array, pore_diameter_max: Array, d_t: Array) -> Array:
    return c_f * pore_diameter_max**2 * (phi / (1 - phi)) ** ((1 + d_t) / 2)


def henderson(phi: Array, xi: Array, zeta: Array, eta: Array) -> Array:
    return phi * (xi * phi ** ((zeta + 2) / 2) / (1 - phi) ** eta) ** 2


def improved(phi: Array, a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    return np.maximum(a * phi + b, 0) * (phi / (1 - phi)) ** (c * phi**2 + d * phi + e)
