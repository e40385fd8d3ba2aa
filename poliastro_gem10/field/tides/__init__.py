"""The tides' changes to the Earth's coefficients, by chapter 6 of the IERS Conventions (2010).

Equation and table numbers are those of G. Petit and B. Luzum (eds.), IERS Technical Note 36.
A change is complex, ΔC[n, m] - i ΔS[n, m], as in `core.harmonics.series`.
"""
