"""Columns that several tables share."""

import polars as pl

from hedgescore.schemas.options import ROLES
from hedgescore.schemas.table import Column

SERIES_ID = Column("series_id", pl.String, "The series' identifier.", nullable=False)
NAME = Column("name", pl.String, "The series' name; its identifier where it has none.")
ROLE = Column("role", pl.String, "What the series is.", nullable=False, values=ROLES)
MANAGER = Column("manager", pl.String, "The management company.")
STRATEGY = Column("strategy", pl.String, "The strategy, which is also the peer group.")
CURRENCY = Column("currency", pl.String, "The currency of the returns.")
MONTH = Column("month", pl.Date, "The last day of the month.", nullable=False)
RET = Column("ret", pl.Float64, "The month's return.", "decimal", nullable=False, minimum=-1)
AUM = Column(
    "aum",
    pl.Float64,
    "Assets under management, with a stated m or bn multiplied out.",
    "currency",
    minimum=0,
)
FEED = Column("feed", pl.String, "The source that the file came from; see docs/feeds.md.")
AS_OF = Column("as_of", pl.Date, "The month scored; no later return is used.", nullable=False)
WINDOW_NAME = Column(
    "window_name", pl.String, "The period scored, such as 36m, ytd or itd.", nullable=False
)
