"""A fund's cautions, in plain sentences: prompts for due diligence, never accusations."""

import polars as pl

from hedgescore.transforms.scores.measuring import SHORT_HISTORY_MONTHS

_SIGNIFICANT = 0.05
_Z_95 = 1.96
_LEAST_MONTHS_FOR_A_PATTERN = 24
_SMOOTH_AUTOCORRELATION = 0.25
_LEFT_SKEW = -0.5
_FAT_TAILS = 2.0
_FEW_LOSSES = 0.9
_DEEP_DRAWDOWN = 0.15

_N = pl.col("n_months")


def cautions(scores: pl.DataFrame) -> pl.Series:
    """For each row of `scores`, a list of sentences: first on the record, then on the returns."""
    sentences = [
        pl.when(condition).then(sentence) for condition, sentence in _on_record() + _on_returns()
    ]
    return scores.select(cautions=pl.concat_list(sentences).list.drop_nulls()).to_series()


def _months(count: pl.Expr) -> pl.Expr:
    return pl.format(
        "{} month{}", count, pl.when(count == 1).then(pl.lit("")).otherwise(pl.lit("s"))
    )


def _fixed(value: pl.Expr, digits: int) -> pl.Expr:
    return value.cast(pl.Decimal(38, digits), strict=False).cast(pl.String).str.replace("-", "−")


def _percent(value: pl.Expr, digits: int = 1) -> pl.Expr:
    return pl.format("{}%", _fixed(100 * value, digits))


def _on_record() -> list[tuple[pl.Expr, pl.Expr]]:
    last = pl.col("window_end").dt.strftime("%B %Y")
    status, basis = pl.col("status"), pl.col("listing_basis")
    backfilled, shared = pl.col("n_backfilled_months"), pl.col("n_benchmark_months")
    was = pl.when(backfilled == 1).then(pl.lit("was")).otherwise(pl.lit("were"))
    return [
        (
            status == "dead",
            pl.format(
                "It is dead ({}). Its last return is for {}, and its figures end there.",
                pl.col("exit_reason").str.replace_all("_", " "),
                last,
            ),
        ),
        (
            status == "stale",
            pl.format(
                "It is stale, and not ranked: its last return is for {}, {} behind this report.",
                last,
                _months(pl.col("months_stale")),
            ),
        ),
        (
            (backfilled > 0) & (basis != "assumed"),
            pl.format(
                "{} of these {} {} reported after the fact, when the fund was listed. "
                "Such months tend to be better than later ones.",
                backfilled,
                _months(_N),
                was,
            ),
        ),
        (
            (backfilled > 0) & (basis == "assumed"),
            pl.format(
                "{} of these {} {} taken to be reported after the fact. That is an assumption: "
                "the listing date is not known.",
                backfilled,
                _months(_N),
                was,
            ),
        ),
        (
            (basis == "unknown") & (pl.col("role") == "fund"),
            pl.lit(
                "Its listing date is not known, so any month may have been reported after the fact."
            ),
        ),
        (
            pl.col("n_missing_months") > 0,
            pl.format(
                "The window lacks {}. The figures skip the gap, and are not ranked.",
                _months(pl.col("n_missing_months")),
            ),
        ),
        (
            pl.col("short_history"),
            pl.format(
                f"These figures rest on {{}}. Under {SHORT_HISTORY_MONTHS}, Omega and the measures "
                "of the tail are unstable.",
                _months(_N),
            ),
        ),
        (_N < 12, pl.lit("Annual figures are scaled up from less than a year.")),
        (
            (shared > 0) & (shared < _N),
            pl.format(
                "The benchmark has only {} of these {}, and comparisons with it use only those.",
                shared,
                _months(_N),
            ),
        ),
        (
            pl.col("annual_risk_free").is_null(),
            pl.lit(
                "The risk-free rate is missing for some of these months, so there is no Sharpe "
                "ratio, nor any other measure that needs it."
            ),
        ),
        (
            pl.col("risk_free_carried") & pl.col("annual_risk_free").is_not_null(),
            pl.lit(
                "The risk-free rate of the latest months is carried forward from an earlier one."
            ),
        ),
    ]


def _on_returns() -> list[tuple[pl.Expr, pl.Expr]]:
    is_long = _N >= _LEAST_MONTHS_FOR_A_PATTERN
    skew = pl.col("skewness")
    # Smoothing is a habit of the fund, which a short window can hide: judge it on the longest.
    longest = _N.max().over("series_id")
    rho = pl.col("autocorrelation").get(_N.arg_max()).over("series_id")
    is_not_normal = is_long & (pl.col("jarque_bera_p") < _SIGNIFICANT)
    return [
        (
            (longest >= _LEAST_MONTHS_FOR_A_PATTERN)
            & (rho > _SMOOTH_AUTOCORRELATION)
            & (rho * longest.sqrt() > _Z_95),
            pl.format(
                "Each month tends to follow the last (autocorrelation {} over {}), as when "
                "holdings are hard to price. Volatility may be understated: compare the "
                "unsmoothed figures.",
                _fixed(rho, 2),
                _months(longest),
            ),
        ),
        (
            is_long & (pl.col("positive_share") >= _FEW_LOSSES),
            pl.format(
                "{} of its months were gains, which is unusual. Ask how holdings are valued, and "
                "what risk has yet to show.",
                _percent(pl.col("positive_share")),
            ),
        ),
        (
            is_not_normal & (skew < _LEFT_SKEW),
            pl.format(
                "Its surprises have been mostly bad ones (skewness {}), which the Sharpe ratio "
                "does not see. Its worst month was {}.",
                _fixed(skew, 2),
                _percent(pl.col("worst_month"), 2),
            ),
        ),
        (
            is_not_normal & (skew >= _LEFT_SKEW) & (pl.col("excess_kurtosis") > _FAT_TAILS),
            pl.format(
                "Extreme months are more common than its volatility suggests (excess kurtosis {}).",
                _fixed(pl.col("excess_kurtosis"), 1),
            ),
        ),
        (
            ~pl.col("cornish_fisher_valid"),
            pl.lit(
                "Its returns are too far from normal for modified VaR and the modified Sharpe "
                "ratio to be trusted."
            ),
        ),
        (
            pl.col("sharpe_ratio_arithmetic").is_between(
                0, _Z_95 * pl.col("sharpe_standard_error"), closed="right"
            ),
            pl.lit(
                "Its average return above cash could be chance: the 95% interval of its Sharpe "
                "ratio includes zero."
            ),
        ),
        (
            pl.col("current_drawdown") >= _DEEP_DRAWDOWN,
            pl.format(
                "It ends the window {} below its peak.", _percent(pl.col("current_drawdown"))
            ),
        ),
    ]
