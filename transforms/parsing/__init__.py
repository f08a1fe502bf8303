"""Bytes to frames, in stages: container, grid of cells, layout, units, months."""

from hedgescore.transforms.parsing.reader import parse

__all__ = ["parse"]
