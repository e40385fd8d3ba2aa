"""Compiling with numba and LLVM, and caching the machine code."""
