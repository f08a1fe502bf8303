"""Fast look-ups in a long frame that is sorted by series and month."""

import numpy as np
import polars as pl


def series_rows(returns: pl.DataFrame) -> pl.DataFrame:
    """Each run of one `series_id`, with its rows: from `start` up to `stop`."""
    lengths, ids = returns["series_id"].rle().struct.unnest()
    stop = lengths.to_numpy().cumsum(dtype=np.int64)
    return pl.DataFrame({"series_id": ids, "start": stop - lengths.to_numpy(), "stop": stop})


def is_in_order(returns: pl.DataFrame) -> bool:
    """Whether each row's series and month come strictly after those of the row before."""
    ids, days = returns["series_id"], returns["month"].to_physical().to_numpy()
    restarts = np.flatnonzero(days[1:] <= days[:-1])
    return ids.is_sorted() and (ids[restarts] != ids[restarts + 1]).all()


def places_among(ids: pl.Series, known: pl.Series) -> pl.Series:
    """Each id's place among distinct ones, or null. An id that is repeated is looked up once."""
    lengths, runs = ids.rle().struct.unnest()
    places = pl.int_range(len(known), dtype=pl.UInt32, eager=True)
    if not runs.equals(known):
        numbered = pl.DataFrame({"id": known, "place": places})
        places = runs.to_frame("id").join(numbered, "id", "left", maintain_order="left")["place"]
    return places[np.repeat(np.arange(len(runs), dtype=np.uint32), lengths.to_numpy())]
