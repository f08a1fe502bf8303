"""Normalise currencies to ISO 4217 codes, however a vendor writes them."""

import re
from collections import defaultdict
from functools import cache

import polars as pl

# What vendors write, beside the names in Unicode's CLDR. Dollar, $, ¥ and Peso have many meanings.
_OTHER_NAMES = {
    "USD": "US$, $US, United States Dollar, American Dollar",
    "EUR": "€",
    "GBP": "£, Pound Sterling, Pounds Sterling, Sterling, British Pound Sterling, UK Pound, "
    "UK Pound Sterling, GB Pound, Great Britain Pound, Great British Pound",
    "JPY": "Yen, Japan Yen",
    "CNY": "RMB, Renminbi, Yuan, Yuan Renminbi, Chinese Renminbi, Chinese Yuan Renminbi",
    "AUD": "A$, AU$",
    "CAD": "CA$, Can$",
    "HKD": "HK$",
    "NZD": "NZ$",
    "BRL": "R$",
    "KRW": "Korean Won",
    "ZAR": "Rand",
    "PLN": "Zloty",
    "ILS": "New Israeli Sheqel, Israeli Shekel",
    "TWD": "Taiwan Dollar",
}


def currency_codes(written: pl.Series) -> pl.Series:
    """Each currency's code, or what was written where that is ambiguous or unknown."""
    written = written.cast(pl.String)
    codes = {text: _code(text) or text for text in written.drop_nulls().unique()}
    return written.replace(codes) if codes else written


def stated_currency(written: pl.Series) -> pl.Expr:
    """Aggregate a series' rows to their `currency`. Of several, all are named."""
    codes = {text: _code(text) for text in written.drop_nulls().unique()}
    known = pl.col("currency").replace_strict(codes, default=None, return_dtype=pl.String)
    several = known.drop_nulls().unique().sort().str.join(" and ")
    last = pl.col("currency").drop_nulls().last()
    return (
        pl.when(known.drop_nulls().n_unique() > 1).then(several).otherwise(last).alias("currency")
    )


def is_currency(code: str) -> bool:
    return code in _codes_by_name().values()


def _code(text: str) -> str | None:
    if re.fullmatch("[A-Z]{3}", text) and text != "RMB":
        return text
    if text.strip() in ("all", "All"):  # sooner every currency than Albania's
        return None
    if code := _codes_by_name().get(_key(text)):
        return code
    # Such as `US Dollar (USD)` or `EUR - Euro`.
    parts = filter(None, map(_key, re.split(r"[()]| [-–] ", text)))
    codes = {_codes_by_name().get(part) for part in parts}
    return codes.pop() if len(codes) == 1 else None


def _key(name: str) -> str:
    key = re.sub(r"[\s.]", "", name.casefold())
    return key.removesuffix("s") if len(key) > 3 else key


@cache
def _codes_by_name() -> dict[str, str]:
    from babel import Locale

    found = defaultdict(set)
    for code, name in Locale("en").currencies.items():
        for each in (code, name, *filter(None, _OTHER_NAMES.get(code, "").split(", "))):
            found[_key(each)].add(code)
    return {name: codes.pop() for name, codes in found.items() if len(codes) == 1}
