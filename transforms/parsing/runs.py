"""Long frames in which each series' rows lie together."""

import numpy as np
import polars as pl


def series_rows(returns: pl.DataFrame) -> pl.DataFrame:
    """Each run of one `series_id`, with its rows: from `start` up to `stop`."""
    lengths, ids = returns["series_id"].rle().struct.unnest()
    stop = lengths.cast(pl.Int64).cum_sum()
    return pl.DataFrame({"series_id": ids, "start": stop - lengths, "stop": stop})


def is_in_order(returns: pl.DataFrame, runs: pl.DataFrame) -> bool:
    """Whether each row's series and month come strictly after those of the row before."""
    days = returns["month"].to_physical().to_numpy()
    follows = days[1:] > days[:-1]
    follows[runs["start"].to_numpy()[1:] - 1] = True
    return runs["series_id"].is_sorted() and bool(follows.all())


def places_among(ids: pl.Series, known: pl.Series) -> pl.Series:
    """Each id's place among distinct ones, or null. An id that is repeated is looked up once."""
    lengths, runs = ids.rle().struct.unnest()
    places = pl.Series(np.arange(len(known)))
    if not runs.equals(known):
        numbered = pl.DataFrame({"value": known, "place": places})
        places = runs.to_frame().join(numbered, "value", "left", maintain_order="left")["place"]
    return places[np.repeat(np.arange(len(runs)), lengths.to_numpy())]
