"""The types of the data frames that users pass to the Python API."""

from typing import Any, Protocol, TypeAlias

import polars as pl


class PandasFrame(Protocol):
    """A pandas DataFrame or Series, described by its indexers since pandas is optional."""

    @property
    def index(self) -> Any: ...

    @property
    def iloc(self) -> Any: ...


Frame: TypeAlias = pl.DataFrame | pl.LazyFrame | PandasFrame
