"""Read vendors' files into frames, in stages: container, cells, layout, units, months."""

from hedgescore.transforms.parsing.reader import parse

__all__ = ["parse"]
