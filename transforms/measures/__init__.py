"""The measures, a file per family. Importing a family declares its measures."""

# The order of the families here is the order of the columns.
# isort: off
from hedgescore.transforms.measures import distribution as distribution
from hedgescore.transforms.measures import downside as downside
from hedgescore.transforms.measures import tail as tail
from hedgescore.transforms.measures import drawdown as drawdown
from hedgescore.transforms.measures import benchmark as benchmark
from hedgescore.transforms.measures import utility as utility
from hedgescore.transforms.measures import serial as serial
from hedgescore.transforms.measures import gsra as gsra
from hedgescore.transforms.measures import skill as skill

# isort: on
from hedgescore.transforms.measures.engine.registry import FAMILIES, MEASURES, UNITS, Measure

__all__ = ["FAMILIES", "MEASURES", "UNITS", "Measure"]
