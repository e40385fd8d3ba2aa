"""Made-up ocean tides, in the layout of the IERS file."""

import numpy as np

HEADER = """Made-up changes to normalised Stokes coefficients (unit = 10^-11)
Doodson Darw  l   m    DelC+     DelS+       DelC-     DelS-
"""
# C⁺ and S⁺ of M2, O1 and Mf, within a tenth or so of FES2004's as another ocean model's would be.
MAIN_TERMS = {(255555, 2, 2): (-41, 44), (145555, 2, 1): (-18, -17), (75555, 2, 0): (-9, -3.5)}


def random_waves(doodson, degree):
    """Return C⁺, S⁺, C⁻ and S⁻ by Doodson number, degree and order; the main terms are real."""
    rng = np.random.default_rng(0)
    terms = [(n, m) for m in range(degree + 1) for n in range(max(m, 1), degree + 1)]
    waves = {(wave, *term): rng.normal(0, 3, 4).round(5) for wave in doodson for term in terms}
    for key in waves.keys() & MAIN_TERMS:
        waves[key][:2] = MAIN_TERMS[key]
    return waves


def text_of(waves):
    rows = (
        f"{doodson / 1000:7.3f} W1 {n:3} {m:3}" + "".join(f" {x:9.5f}" for x in values) + "\n"
        for (doodson, n, m), values in waves.items()
    )
    return HEADER + "".join(rows)
