"""The format of the International Centre for Global Earth Models, the only one that is written."""

from .data_rows import read_icgem
from .writer import write_icgem

__all__ = ["read_icgem", "write_icgem"]
