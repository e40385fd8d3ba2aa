"""`propagate_many`: many orbits in vector lanes, threads, processes or a cluster."""

from .ensembles import propagate_many

__all__ = ["propagate_many"]
