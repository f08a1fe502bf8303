"""The settings of a home, as `hedgescore.toml` gives them."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from hedgescore.schemas.errors import SettingsError, suggest
from hedgescore.schemas.link_settings import LinkSettings
from hedgescore.schemas.options import CurrencyCode, ReadOptions, written_month

Model = TypeVar("Model", bound=BaseModel)


def _window(name: str) -> str:
    if not re.fullmatch(r"[1-9][0-9]{0,3}m|ytd|itd", name):
        raise ValueError(f"{name!r} is not a window. Write months, such as 36m, or ytd or itd")
    return name


def _annual_rate(rate: float) -> float:
    if not -0.5 < rate < 1:
        raise ValueError(f"{rate:g} is not a plausible annual rate. Write 3% as 0.03")
    return rate


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(values))


def _rate_or_series(value: float | str) -> float | str:
    return _annual_rate(value) if isinstance(value, float) else value


Window = Annotated[str, AfterValidator(_window)]
Windows = Annotated[tuple[Window, ...], AfterValidator(_distinct)]
MonthText = Annotated[str, AfterValidator(written_month)]
AnnualRate = Annotated[float, AfterValidator(_annual_rate)]
RateOrSeries = Annotated[float | str, AfterValidator(_rate_or_series)]
Names = Annotated[tuple[str, ...], AfterValidator(_distinct)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class InputRule(ReadOptions):
    """Reading options for the files that match a glob, and how often one is due."""

    match: str
    due_every_days: int | None = Field(default=None, ge=1, le=3660, strict=True)


class Event(_Section):
    start: MonthText
    end: MonthText

    @model_validator(mode="after")
    def _in_order(self) -> "Event":
        if self.end < self.start:
            raise ValueError(f"it ends ({self.end}) before it starts ({self.start}). Swap the two")
        return self


def _shock(move: float) -> float:
    if not -1 < move <= 5:
        raise ValueError(f"{move:g} is not a plausible move. Write a fall of 20% as -0.2")
    return move


class Scenario(_Section):
    """Each named factor's total move over some months."""

    months: int = Field(default=3, ge=1, le=60, strict=True)
    shocks: dict[str, Annotated[float, AfterValidator(_shock)]] = Field(min_length=1)


class GsraWeights(_Section):
    drawdown: float = 0.41
    tail: float = 0.10
    rolling: float = 0.28
    distribution: float = 0.21


_OPERATIONAL = {
    "point_in_time_lag_days",
    "report",
    "inputs",
    "keep_versions",
    "time_limit_hours",
    "run_due_every_days",
    "audit",
}


class Settings(_Section):
    benchmark: str | None = None
    risk_free: RateOrSeries | None = None
    benchmark_by_strategy: dict[str, str] = {}
    risk_free_by_currency: dict[str, RateOrSeries] = {}
    base_currency: CurrencyCode | None = None
    currency_hedged: bool = False
    windows: Windows = Field(
        default=("6m", "12m", "24m", "36m", "60m", "120m", "ytd", "itd"), min_length=1
    )

    mar: AnnualRate = 0.0
    std_dev: Literal["sample", "population"] = "sample"
    risk_aversion: float = Field(default=4.0, ge=0, le=50)
    mppm_risk_aversion: float = Field(default=3.0, ge=0, le=50)
    gsra_half_life: float = Field(default=36.0, gt=0)
    gsra_weights: GsraWeights = GsraWeights()

    headline_measures: Names = Field(
        default=(
            "annual_return",
            "volatility",
            "sharpe_ratio",
            "sortino_ratio",
            "omega_ratio",
            "modified_sharpe_975",
            "max_drawdown",
            "calmar_ratio",
            "jensen_alpha",
            "airap",
            "gsra",
            "greenberg_ratio",
        ),
        min_length=1,
    )
    min_months_to_rank: int = Field(default=12, ge=1, le=1200)
    drawdown_episodes: int = Field(default=5, ge=1)
    omega_thresholds: Annotated[tuple[AnnualRate, ...], AfterValidator(_distinct)] = tuple(
        step / 40 for step in range(-4, 11)
    )

    links: LinkSettings = LinkSettings()

    assumed_backfill_months: int = Field(default=0, ge=0, le=1200)
    max_estimated_weight: float = Field(default=0.1, ge=0, le=1)
    delisting_return: float = Field(default=-0.25, ge=-1, le=1)
    index_min_aum: float = Field(default=10_000_000, ge=0)
    index_coverage: float = Field(default=0.85, gt=0, le=1)

    factor_models: dict[str, Annotated[Names, Field(min_length=1)]] = {}
    events: dict[str, Event] = {
        "asian_crisis_1997": Event(start="1997-07", end="1997-12"),
        "russia_ltcm_1998": Event(start="1998-08", end="1998-10"),
        "september_2001": Event(start="2001-09", end="2001-09"),
        "crisis_2008": Event(start="2008-01", end="2008-12"),
        "march_2020": Event(start="2020-03", end="2020-03"),
    }
    scenarios: dict[str, Scenario] = {}

    point_in_time_lag_days: int = Field(default=28, ge=0, le=3660)
    audit: dict[str, Annotated[float, Field(ge=0, strict=True)]] = {}
    report: bool = False
    synthetic: bool = False
    inputs: tuple[InputRule, ...] = ()
    keep_versions: int | None = Field(default=None, ge=1, strict=True)
    time_limit_hours: float = Field(default=12.0, gt=0, le=8760)
    run_due_every_days: int | None = Field(default=None, ge=1, le=3660, strict=True)

    @field_validator("currency_hedged")
    @classmethod
    def _has_base(cls, is_hedged: bool, given: ValidationInfo) -> bool:
        if is_hedged and not given.data.get("base_currency"):
            raise ValueError("there is no currency to hedge to. Set base_currency too")
        return is_hedged

    @field_validator("scenarios")
    @classmethod
    def _not_events(
        cls, scenarios: dict[str, Scenario], given: ValidationInfo
    ) -> dict[str, Scenario]:
        for name in sorted(scenarios.keys() & given.data.get("events", {})):
            raise ValueError(f"{name!r} is also an event. Rename one")
        return scenarios

    @property
    def currency_basis(self) -> str | None:
        """What scores are in, such as `EUR` or `EUR, hedged`; None if nothing is converted."""
        return self.base_currency and self.base_currency + ", hedged" * self.currency_hedged

    def scoring(self) -> dict[str, Any]:
        """The settings that can change a snapshot, as JSON values."""
        return self.model_dump(mode="json", exclude=_OPERATIONAL)

    def with_overrides(self, place: str, **overrides: Any) -> "Settings":
        """A copy with each override that is not None. `place` names their origin in an error."""
        given = {key: value for key, value in overrides.items() if value is not None}
        return checked(Settings, self.model_dump() | given, place)


_SECTIONS: dict[object, type[BaseModel]] = {
    "inputs": InputRule,
    "events": Event,
    "scenarios": Scenario,
    "links": LinkSettings,
    "gsra_weights": GsraWeights,
}


def checked(model: type[Model], values: Mapping[str, Any], place: str) -> Model:
    """Validate `values` as a `model`, or raise a SettingsError that names the key and `place`."""
    try:
        return model.model_validate(values)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        path = error["loc"]
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in path)
        if error["type"] == "extra_forbidden":
            known = (_SECTIONS[path[0]] if len(path) > 1 else model).model_fields
            problem, remedy = "there is no such setting", suggest(str(path[-1]), known)
        elif error["type"] == "value_error":
            problem, remedy = str(error["ctx"]["error"]), ""
        elif error["type"] == "tuple_type":
            is_nested = len(path) > 2 and path[1] in ("force", "forbid")
            example = '[["a", "b"]]' if is_nested else '["a", "b"]'
            problem = f"{error['input']!r} is not a list"
            remedy = f"Write one in brackets, as in {example}"
        elif error["type"] == "missing":
            problem, remedy = "it is missing", "Add it"
        else:
            problem, remedy = f"{error['input']!r} cannot be used", error["msg"]
        stop = "" if remedy or problem.endswith((".", "?")) else "."
        raise SettingsError(f"{place}: {key}: {problem}{stop}", remedy) from None
