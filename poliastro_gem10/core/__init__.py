"""Compiled numerics on floats and arrays, in km and s. Not public."""
