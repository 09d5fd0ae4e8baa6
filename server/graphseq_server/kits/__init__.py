"""Kits: a Python with the worker in it, for PCs that have no Python and no internet."""
