"""The density of the atmosphere by NRLMSISE-00 (Picone et al., 2002), tabulated from pymsis.

pymsis is too slow for one point at a time, and its single precision, the joins of its layers and
its whole days would all shorten the integrator's steps. So the density is tabulated. Read the files
in this order.

- `msis`: the calls to pymsis.
- `expansion`: the *node*, which is a series for the density at one height on one date.
- `nodes`: the table of nodes, and how compiled code asks for those that it lacks.
- `steady`, and `daily` with `patterns` and its `matrix_product`: the nodes for steady and for
  changing space weather.
- `slices`, with `place`: the density at a satellite's place and time.

A node is made when an orbit first comes near it, always from the same samples, so no result depends
on what was asked before, or by which thread.
"""
