"""Describe the measures and tables, as the table `measures` and as pages of the manual."""

from collections.abc import Iterable

import polars as pl

from hedgescore.schemas.scores import MEASURES_TABLE
from hedgescore.schemas.table import Table
from hedgescore.transforms.measures import FAMILIES, MEASURES, UNITS, Measure

RULINGS = {
    1: "The curve by which GSRA discounts old drawdowns was published as a chart that we do not "
    "have. We assume a half-life of 36 months, so our scores can differ from the authors'.",
    2: "GSRA's formula counts the rolling periods that gained, and its text those that did not. We "
    "follow the text: otherwise a worse fund would look safer.",
    3: "GSRA states no units. We give decimals to its first three factors and annualised percent "
    "to the fourth, since only then do they span 0 to 100.",
    4: "The weights of the Drawdown Persistency Index were never published. Two to one is our "
    "assumption.",
    5: 'What Bacon and the proposal call "95%" uses z = −1.96, which is 97.5% one-sided. Compare '
    "their figures with the columns that end in _975.",
    6: "We use Bacon's form of modified VaR. The proposal's has a bracket out of place, and "
    "Sharma's, with z taken as positive, would reward negative skew.",
    7: "What Shinnecock calls Gain-to-Pain is Omega at 0, here gain_loss_ratio. The name "
    "gain_to_pain_ratio goes to Schwager's own ratio, which is lower by 1.",
    8: "Bacon's Hurst index can be read as using the best month less the worst, which is blind to "
    "their order. We take the range of the running sum.",
    9: 'The "confidence interval" in Shinnecock is the margin of error of a poll, margin_of_error. '
    "The uncertainty of a Sharpe ratio is sharpe_standard_error.",
}

CONVENTIONS = """
## Notation and rules

| symbol | meaning |
|-|-|
| r, n | the window's reported monthly returns, as decimals, and their number |
| f, b, e | the risk-free and benchmark returns of the same months; e = r − f |
| g | the risk-free return of the benchmark's own currency, which is usually f |
| R, F, B | their compound annual rates: ann(x) = Π(1 + x)^(12/n) − 1, under a year too |
| s(x) | standard deviation with n − 1, or with n if `std_dev = "population"` |
| σ, σ₀ | s(r)·√12; the population deviation of r |
| S, K | skewness and excess kurtosis, from population moments |

- Losses, such as VaR and drawdowns, are positive numbers.
- What is undefined is null: never NaN, infinity or 0. A ratio is null when its risk is at most
  1e-12, so a fund that never lost has no Omega, and a constant one no Sharpe ratio.
- A missing month is not 0%. Measures run over the reported months as if they were consecutive,
  and `n_missing_months` counts the gaps.
- A return of exactly −100% is valid and final: the annual return is −1 and the drawdown 1.
"""

COMPARISONS = """
## Which column to compare

Use the same months and the same risk-free rate; the other tools default to a rate of 0.

| their figure | our column |
|-|-|
| Excel `STDEV.S(r)*SQRT(12)`, `SKEW`, `KURT` | `volatility`, `sample_skewness`, `sample_excess_kurtosis` |
| Excel `PERCENTILE.INC(r, 0.05)` | `var_historical_95`, with the sign reversed |
| Excel `SLOPE`, `INTERCEPT`, `RSQ` on excess returns | `beta`, `alpha`/12, `r_squared` |
| a fact sheet's annualised return and Sharpe ratio | `annual_return`; mostly `sharpe_ratio`, else `sharpe_ratio_arithmetic` |
| a fact sheet's Sortino ratio | `sortino_ratio`, with `mar` set to its target |
| empyrical `annual_return`, `annual_volatility`, `downside_risk` | `annual_return`, `volatility`, `downside_deviation` |
| empyrical `sharpe_ratio`, `sortino_ratio` | `sharpe_ratio_arithmetic`, `sortino_ratio_arithmetic` |
| empyrical `omega_ratio`, `beta`, `calmar_ratio` | the same names, at a risk-free rate of 0 |
| empyrical `max_drawdown`, `value_at_risk`, `conditional_value_at_risk` | `max_drawdown`, `var_historical_95`, `cvar_historical_95`, with the sign reversed |
| empyrical `alpha` | (1 + `alpha`/12)¹² − 1 |
| PerformanceAnalytics `SharpeRatio.annualized` | `sharpe_ratio`, at a risk-free rate of 0 |
| PerformanceAnalytics `SortinoRatio`, which is monthly | `sortino_ratio_arithmetic`/√12 |
| PerformanceAnalytics `VaR(method = "modified", p = 0.95)` | `var_modified_95`, with the sign reversed |
| PerformanceAnalytics 2.1.0 `BurkeRatio` | none: it compounds decimals as if they were percent, and skips the first month |
| PerformanceAnalytics 2.1.0 `M2Sortino` | none: it mixes a monthly ratio with annual risk |

Call empyrical with `period="monthly"`, one fund at a time.
"""  # noqa: E501


def rulings_of(measure: Measure) -> str | None:
    return " ".join(f"Ruling {number}: {RULINGS[number]}" for number in measure.rulings) or None


def measures_table() -> pl.DataFrame:
    """Build the warehouse's `measures` table: a row of metadata for each measure."""
    rows = [
        {
            **{key: getattr(m, key) for key in MEASURES_TABLE.dtypes if hasattr(m, key)},
            "measure": m.name,
            "unit": UNITS[m.unit],
            "rulings": rulings_of(m),
        }
        for m in MEASURES.values()
    ]
    return pl.DataFrame(rows, schema=MEASURES_TABLE.dtypes)


def facts_of(measure: Measure) -> dict[str, str]:
    """Return a measure's formula, unit, direction, source and rulings, by label."""
    return {
        "Formula": measure.formula,
        "Unit": UNITS[measure.unit],
        "Better": measure.better or "neither",
        "Null when": measure.null_when,
        **({"Not ranked when": measure.unfit_when} if measure.unfit else {}),
        "Source": measure.source,
        **{f"Ruling {number}": RULINGS[number] for number in measure.rulings},
    }


def entry(measure: Measure) -> str:
    """Render one measure's section of the manual, as Markdown."""
    facts = (f"- {label}: {_escaped(text)}" for label, text in facts_of(measure).items())
    return "\n".join([f"### `{measure.name}`", "", measure.meaning, "", *facts])


def measures_page() -> str:
    """Render docs/measures.md."""
    sections = [
        "# Measures",
        f"The {len(MEASURES)} measures are columns of `scores`. `hedgescore measures NAME` prints "
        "one. This page is generated from their declarations by `make docs`.",
        CONVENTIONS,
        COMPARISONS,
        "## Rulings",
        "Where a source is silent, unclear or wrong, these decide.",
        "\n".join(f"{number}. {text}" for number, text in RULINGS.items()),
    ]
    for family in FAMILIES.values():
        members = (entry(m) for m in MEASURES.values() if m.family == family.name)
        sections += [f"## {family.name}", family.notation, *members]
    return "\n\n".join(section.strip() for section in sections) + "\n"


def tables_page(tables: Iterable[Table]) -> str:
    """Render docs/tables.md, the data dictionary."""
    sections = [
        "# Tables",
        "The tables of `warehouse.duckdb`. The same words are their SQL comments. This page is "
        "generated from their declarations by `make docs`.",
    ]
    first_with: dict[str, Table] = {}
    for table in tables:
        key = f" A row per {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
        sections += [f"## `{table.name}`", table.description + key]
        columns = table.columns
        if set(MEASURES) <= set(table.dtypes):
            like = first_with.setdefault("measures", table)
            shown = MEASURES if like is table else like.dtypes
            columns = tuple(column for column in columns if column.name not in shown)
            lead = "[every measure](measures.md)" if like is table else f"those of `{like.name}`"
            sections.append(f"Its columns are {lead}{', and:' if columns else '.'}")
        rows = [
            f"| `{c.name}` | {c.dtype} | {c.unit} | {_escaped(c.description)}"
            f"{f' One of: {_listed(c.values)}.' if c.values else ''} |"
            for c in columns
        ]
        if rows:
            sections.append("\n".join(["| column | type | unit | meaning |", "|-|-|-|-|", *rows]))
    return "\n\n".join(sections) + "\n"


def _listed(values: Iterable[str]) -> str:
    return ", ".join(f"`{value}`" for value in values)


def _escaped(text: str) -> str:
    return text.replace("*", r"\*").replace("|", r"\|")
