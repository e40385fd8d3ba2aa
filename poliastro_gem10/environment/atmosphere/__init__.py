"""The density of the air by NRLMSISE-00 (Picone et al., 2002), from tables of pymsis's values.

pymsis is too slow for one point at a time, and its single precision, the joins of its layers and
its whole days would all shorten the steps. So the density is tabulated: by `steady` for one state
of the space weather, and by `daily` for weather that changes.

A node is made when an orbit first comes near it, always from the same samples, so no result
depends on what was asked before, or by which thread.
"""
