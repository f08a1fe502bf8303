"""What a portfolio may hold: the funds and indices, and the benchmarks beside them."""

from collections.abc import Iterable
from typing import TypeVar

import polars as pl

from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.settings import Settings
from hedgescore.schemas.universe import Universe
from hedgescore.transforms.analysis.factors import factor_models
from hedgescore.transforms.analysis.selection import named

T = TypeVar("T")


class Assets:
    """Finds series by id or name. A universe knows an unscored series by its id alone."""

    def __init__(self, universe: Universe, settings: Settings) -> None:
        self._universe = universe
        everything, scored = (
            set(universe.returns["series_id"].unique()),
            universe.funds["series_id"],
        )
        self._unscored = everything - set(scored)
        self._known = everything | set(universe.funds["name"].drop_nulls())
        self._in_use = {settings.benchmark, *universe.funds["benchmark"].unique()}
        # A model of the user's own may well regress on a benchmark; the default ones never do.
        models = factor_models(self._unscored, Settings())
        self._factors = {each for model in models.values() for each in model}
        self._factors -= self._in_use

    def id_of(self, name: str) -> str:
        if name in self._factors:
            raise SettingsError(
                f"{name!r} is a factor: a spread or an excess return, which cannot be held. Name "
                "a total return, ingested with --role benchmark."
            )
        if name in self._unscored:
            return name
        if name not in self._known:
            hint = suggest(name, self._known - self._factors)
            if others := sorted(self._unscored - self._factors):
                hint += f" A benchmark goes by its id: {', '.join(others[:12])}."
            raise SettingsError(f"there is no fund, index or benchmark {name!r}. {hint}")
        return named(self._universe, [name])[0]

    def ids_in(self, lists: Iterable[str]) -> list[str]:
        """Each text is one series, whose name may hold commas, or else several between commas."""
        names = (
            name
            for text in lists
            for name in ([text] if text in self._known else map(str.strip, text.split(",")))
        )
        return list(dict.fromkeys(map(self.id_of, names)))

    def by_id(self, given: Iterable[tuple[str, T]], place: str) -> dict[str, T]:
        found: dict[str, T] = {}
        for name, value in given:
            if (series_id := self.id_of(name)) in found:
                raise SettingsError(f"{place}: {series_id!r} is given twice. Give it once.")
            found[series_id] = value
        return found

    def doubts(self, series_ids: Iterable[str], funds: Iterable[str] = ()) -> list[str]:
        """What the universe cannot vouch for. `funds` are those that are counted as funds."""
        ids = list(series_ids)
        unscored = [each for each in ids if each in self._unscored]
        doubts = [
            f"{each!r} is no fund's benchmark. It is taken as a total return, which a factor is not"
            for each in unscored
            if each not in self._in_use
        ]
        doubts += [f"{each!r} is counted as a fund" for each in funds if each in self._unscored]
        facts = self._universe.funds
        groups = (
            facts.filter(pl.col("series_id").is_in(ids)).group_by("fund_group").agg("series_id")
        )
        doubts += sorted(
            f"{' and '.join(map(repr, records))} are records of one fund"
            for records in groups["series_id"].to_list()
            if len(records) > 1
        )
        currencies = facts.filter(pl.col("series_id").is_in(ids))["currency"].drop_nulls()
        if unscored and len(currencies) and facts["currency"].drop_nulls().n_unique() > 1:
            doubts.append(
                f"a benchmark's currency is unknown, and no return is converted to {currencies[0]}"
            )
        return doubts
