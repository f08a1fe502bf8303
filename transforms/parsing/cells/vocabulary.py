"""The vocabulary of headers, titles and labels: which words mean a date, a return or an id."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import lru_cache

# What a vendor may call a series, in a header such as `scheme_code` or `Portfolio Name`.
_THINGS = "scheme portfolio account vehicle instrument security sec stock entity series programme"


def _of_things(*endings: str) -> str:
    return "".join(f" {thing}{ending}" for ending in endings for thing in _THINGS.split())


# Within a kind, an earlier word wins over a later one: adjusted close over close, net over gross,
# a firm over a manager, who may be a person, and a category over a strategy's own name.
_KINDS = {
    "date": """date monthend monthenddate enddate periodend periodenddate periodending monthending
        monthended performancedate perfdate returndate navdate valuationdate observationdate
        pricedate tradedate period yearmonth yyyymm yyyymmdd ym monthyear dates eom eomdate caldt
        mcaldt mdate fecha datum data periodo periode timeperiod datetime timestamp time day dt asof
        asofdate reportdate reportingdate effectivedate week weekending quarter
        日付 基準日 年月日 年月""",
    "month": """month mm mon mo mth months monthname monthnumber monthno mes mois monat mese maand
        月""",
    "year": "year yyyy yr yy years calendaryear ano annee jahr anno jaar 年",
    "id": """seriesid fundid productreference productid programid id fundcode fundidentifier fundno
        fundnumber fundref indexid indexcode productcode programcode secid securityid identifier
        code isin cusip sedol ticker symbol permno uniqueid shareclassid"""
    + _of_things("id", "code", "no", "number"),
    "name": """name fundname seriesname fundlongname productname programname programmename indexname
        legalname securityname longname fund series program programme product security index
        portfolio investment instrument asset factor fonds fondo nombre nom variable shortname
        fondsname nomdufonds"""
    + _of_things("name"),
    "manager": """managementcompany managementfirm firmname firm fundcompany fundfamily fundhouse
        mgmtcompany mgmtco managementcompanyname companyname company investmentadvisor
        investmentadviser advisor adviser manager managername cta fundmanager""",
    "strategy": """strategy mainstrategy primarystrategy primarycategory morningstarcategory
        fundstrategy investmentstrategy category fundcategory style investmentstyle strategyname""",
    "currency": "currency ccy currencycode basecurrency funddenomination denomination curr",
    "ret": """ret netreturn netreturns netror netret netperformance returnnet net monthlynetreturn
        netmonthlyreturn return returns ror rateofreturn monthlyreturn monthlyreturns monthlyror
        monthlyret monthlyperformance fundreturn totalreturn performance perf dailyreturn dailyror
        weeklyreturn rtn mret rendite rendement rendimiento rentabilidad rendimento retorno mtd
        mtdreturn mtdror pctchange percentchange chgpct1d chgpct changepct grossreturn grossror
        gross""",
    "level": """adjclose adjustedclose closeadj adjustedprice adjprice adjustednav adjnav
        totalreturnindex totreturnindexgrossdvds totreturnindexnetdvds vami level indexlevel
        indexvalue nav navpershare navshare navperunit netassetvalue unitprice shareprice unitvalue
        pxlast close closelast closeprice closingprice last lastprice price prices levels navs kurs
        schlusskurs precio cierre cours vl valeurliquidative anteilswert anteilwert anteilspreis
        nettoinventarwert valorliquidativo valorequota""",
    "aum": """aum assets fundassets assetsundermanagement estimatedassets netassets totalassets
        totalnetassets tna fundsize fundaum programassets fum actifnet encours fondsvolumen
        fondsvermogen patrimonio""",
    "ytd": """ytd ytdreturn ytdror yeartodate annual annualreturn yearly yeartotal fullyear total
        fy""",
    "estimate": "estimate estimated isestimate est status returnstatus datastatus flag final",
    "units": "unit units",
    "value": "value values val obsvalue valor wert valeur",
    "quote": """open high low volume vol pxopen pxhigh pxlow pxvolume bid ask dividends stocksplits
        change chg""",
    "other": """source notes note comment comments remarks qtd itd qtdreturn cumulative drawdown
        cumulativereturn updated lastupdated row rownumber rowno no nr""",
}
_MASTER_KINDS = {
    "date_added": """dateadded dateaddedtotass dateaddedtodb dateaddedtodatabase added addeddate
        addedon adddate listingdate datelisted listed listdate entrydate""",
    "status": "status livegraveyard livedead fundstatus liveordead livestatus",
    "dead": "dead isdead defunct graveyard obsolete inactive",
    "live": "live islive alive active isactive",
    "date_dead": """datedead deaddate obsoletedate deathdate dateofdeath exitdate liquidationdate
        dateremoved removaldate delistingdate dropdate graveyarddate inactivedate dateobsolete""",
    "exit_reason": """exitreason deadreason dropreason obsoletereason obsoletetype deathreason
        reasondead delistingreason reasonforexit reason""",
    "benchmark": "benchmark benchmarkid primarybenchmark",
    "target_beta": "targetbeta",
    "forecast_tracking_error": "forecasttrackingerror exantetrackingerror",
    "duration": "duration",
    "benchmark_duration": "benchmarkduration",
}
_MONTHS = (
    "january janvier januar enero gennaio janeiro januari janner janv jan ene gen",
    "february fevrier februar febrero febbraio fevereiro februari fevr febr feb fev",
    "march mars marz maerz marzo marco maart marts mar mrz mrt",
    "april avril abril aprile apr avr abr",
    "may mai mayo maggio maio mei mag maj",
    "june juin juni junio giugno junho jun giu",
    "july juillet juli julio luglio julho juil jul lug",
    "august aout agosto augustus augusti aug ago",
    "september septembre septiembre settembre setembro sept sep set",
    "october octobre oktober octubre ottobre outubro oct okt ott out",
    "november novembre noviembre novembro nov",
    "december decembre dezember diciembre dicembre dezembro desember dec des dez dic",
)


def _ranked(kinds: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    listed = [(kind, *each) for kind, words in kinds.items() for each in enumerate(words.split())]
    return {word: (kind, at) for kind, at, word in reversed(listed)}


_WORDS = _ranked(_KINDS)
_MASTER_WORDS = _WORDS | _ranked(_MASTER_KINDS)
_MONTH_NUMBERS = {word: at + 1 for at, words in enumerate(_MONTHS) for word in words.split()}
_MONTH_NUMBERS |= {f"{month:0{width}}月": month for month in range(1, 13) for width in (1, 2)}
_NOT_WORD = re.compile(r"\W")
_UNIT_WORDS = re.compile(
    r"\(.*?\)|\[.*?\]|\b(in|pct|percent|decimal|bps|usd|eur|gbp|chf|jpy|us|m|mm|mn|bn|k|millions?"
    r"|billions?|thousands?)\b"
)
# A master's header means the key if it has one of the first words, and only the second besides.
_COMPOSED = {
    "adviser": (
        "firm company advisor adviser sponsor house family organisation",
        "name management manager managing investment fund asset trading legal",
    ),
    "strategyname": (
        "strategy category style classification",
        "main primary investment fund hedge global broad code type group",
    ),
}
# The words of fields such as `Price Total Return`, `PX_SETTLE` and Datastream's `RI` and `P`.
_TOTAL_RETURN = re.compile(r"^(?!index).*\b(tot(al)? return|tr[ri]?|ri)\b")
_REINVESTED = {"total", "tot", "return", "tr", "trr", "tri", "ri", "gross", "dividends", "dvds"}
_SURE_PRICE = {"price", "px", "close", "settle", "settlement", "nav", "level"}
# Alone, these may name a share class or a size of company.
_PRICE = _SURE_PRICE | {"p", "pi", "mid", "val"}
_FIELD_FILLERS = {"index", "idx", "last", "net", "fund", "asset", "value", "official", "day", "to"}
MEASURES = ("ret", "level", "aum", "ytd")
TOTALS = ("total", "totals", "grand total", "subtotal", "average", "mean", "median", "sum")
FACTS = ("name", "manager", "strategy", "currency")
UNKNOWN = ("", 0)
_LONGEST_MONTH = 24  # letter-spaced, as text from a PDF is


def words(text: str) -> str:
    """Lower case, without accents, and with spaces for underscores."""
    letters = text.lower().replace("_", " ")
    if letters.isascii():
        return letters
    letters = unicodedata.normalize("NFKD", letters)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def squeezed(text: str) -> str:
    return _NOT_WORD.sub("", words(text))


@lru_cache(maxsize=65_536)
def meaning(header: str, *, master: bool = False) -> tuple[str, int]:
    """A header's kind, and its rank within the kind (lower is better); UNKNOWN for a name."""
    known = _MASTER_WORDS if master else _WORDS
    # Spelling the sign out tells `Change %`, a return, from `Change`, which is in points.
    spellings = (header.replace("%", "pct"), header, _UNIT_WORDS.sub("", words(header)))
    found = next(filter(None, (known.get(squeezed(each)) for each in spellings)), UNKNOWN)
    return _composed(header) if master and found == UNKNOWN else found


def _composed(header: str) -> tuple[str, int]:
    """The meaning of a header like `Investment Advisor Name` or `Main Investment Strategy`."""
    parts = set(re.findall(r"[a-z]+", words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))))
    for word, (needed, allowed) in _COMPOSED.items():
        if parts & set(needed.split()) and parts <= {*needed.split(), *allowed.split()}:
            return _WORDS["mainstrategy" if parts & {"main", "primary"} else word]
    return UNKNOWN


def kind_of(header: str) -> str:
    return meaning(header)[0]


def is_date_header(header: str) -> bool:
    return kind_of(header) in ("date", "month")


def month_number(text: str) -> int | None:
    """The month that a word names, in a western or northern European language or Japanese."""
    return _MONTH_NUMBERS.get(squeezed(text)) if len(text) < _LONGEST_MONTH else None


def field_rank(header: str) -> int:
    """How well a field under a ticker measures its performance: 0 not at all, and 4 best."""
    kind, rank = meaning(header)
    parts = set(re.findall(r"[a-z]+", words(header))) - _FIELD_FILLERS
    if kind == "ret" or (kind == "level" and rank <= _WORDS["vami"][1]):
        return 4
    if kind:
        return 2 if kind in ("value", "level") else 0
    if _TOTAL_RETURN.search(words(header)) and parts <= _PRICE | _REINVESTED:
        return 3
    return int(bool(parts & _SURE_PRICE) and parts <= _PRICE | {"return"})


def _has(pattern: str) -> Callable[[str], bool]:
    return lambda text: bool(re.search(pattern, words(text)))


# A terminal's field that is no price.
is_side_field = _has(
    r"\b(book val\w*|per sh\w*|(market|mkt) cap\w*|ratio|eps|p ?/? ?[eb]|volume|turnover|px"
    r"|(dividend|dvd) (yield|yld)|shares out\w*|sh out|open int\w*|(open|high|low|bid|ask) price)\b"
)
# The label of a row that is a total or a statistic.
is_summary = _has(
    r"\b(totals?|subtotal|sum|average|avg|mean|median|ytd|qtd|itd|annual\w*|cumulative|compound\w*"
    r"|cagr|std\w*|stdev|standard deviation|volatility|sharpe|sortino|skew\w*|kurtosis|max\w*"
    r"|min|minimum|best|worst|count|inception|drawdown|years?|months|fees?|q[1-4])\b"
)
# A column beside a series' returns that is a statistic of it, and not another series.
is_derived = _has(
    r"cum|rolling|trailing|growth of|drawdown|annuali|excess|\b\d+ ?-?(m|mo|y|yr|months?|years?)\b"
    r"|\b(fees?|rank|vol|volatility|sharpe|beta|leverage|exposure|flows?|weight|margin|p&l|pnl)\b"
)
# Figures that span several months, whatever series they are of.
is_running_total = _has(r"\b(cum|cumul\w*|drawdowns?|ytd|qtd|itd|(rolling|trailing) \d\w*)\b")
# Dates of something other than the return.
is_side_date = _has(
    r"incept|launch|start|begin|from|added|updat|receiv|modif|creat|load|publish|dead|vintage"
)


@lru_cache(maxsize=256)
def stated_units(text: str) -> str | None:
    """The units that a header names."""
    spelt = words(text)
    if re.search(r"\b(bps|basis points)\b", spelt):
        return "bps"
    if re.search(r"\bdecimals?\b", spelt):
        return "decimal"
    # The sign in `Fund 10% vol` is part of a name.
    if re.search(r"(?<![\d ]) *%|^ *%|\b(pct|percent|percentages?|per cent)\b", spelt):
        return None if "pct change" in spelt else "percent"
    return None


def is_unit(text: str) -> bool:
    """Whether a cell has nothing but a unit or a dash."""
    return not squeezed(_UNIT_WORDS.sub("", re.sub(r"[()\[\]]", " ", words(text))))


def units_in_prose(text: str) -> str | None:
    """The units that a title or a note gives for the table below it."""
    units = r"\(%\)|\b(in|as|units?:?) (%|percent(ages?)?\b|per cent|decimals?\b|basis points|bps)"
    phrase = re.search(units, words(text))
    return stated_units(phrase[0]) if phrase else None


def subject_of(title: str) -> str | None:
    """`aum` or `level`, if a title or a sheet's name says that its table holds those."""
    spelt = words(title)
    if kind_of(title) in ("aum", "level"):
        return kind_of(title)
    if re.search(r"\b(returns?|ror|performance)\b", spelt) and not spelt.endswith(("vami", "aum")):
        return None
    if re.search(r"\b(aum|assets under management)\b", spelt):
        return "aum"
    is_level = re.search(r"\b(vami|navs?|net asset values?|index levels?)\b", spelt)
    return "level" if is_level else None


def aum_scale(header: str) -> float:
    spelt = words(header)
    if re.search(r"\b(bn|billions?)\b", spelt):
        return 1e9
    if re.search(r"\b(m|mm|mn|mio|mil|millions?|usdm|musd)\b", spelt):
        return 1e6
    return 1e3 if re.search(r"\b(k|thousands?|000s?)\b", spelt) else 1.0
