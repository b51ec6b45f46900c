"""Compiled inner loops. Each module stands alone, because numba's cache does not see changes in other files."""
