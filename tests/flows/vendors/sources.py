"""Synthetic vendors that know the truth and send it in their own styles, with no product code."""

import calendar
import csv
import io
import os
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from random import Random

HISTORY = 30  # months before the first delivery, which is month 0
STRATEGIES = ("Macro", "Credit", "Equity Hedge", "Event Driven")
SYLLABLES = ("al", "ber", "cor", "dun", "el", "fen", "gor", "hal", "is", "kel", "lor", "mun", "os")
FIELDS = ("name", "manager", "strategy", "currency", "date_added", "date_dead")
ISO, DAY_FIRST = "%Y-%m-%d", "%d/%m/%Y"
PERCENT, DECIMAL = 100, 1


def month_end(month):
    year, index = divmod(2019 * 12 + 6 + month, 12)
    return date(year, index + 1, calendar.monthrange(year, index + 1)[1])


def as_csv(lines):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


class World:
    """The calendar, the market, and the share that vendors write to."""

    def __init__(self, seed, share, months):
        self.seed, self.share, self.month = seed, share, 0
        self.now = datetime.min
        rng = Random(seed)
        self.crash, *quiet = rng.sample(range(1, max(months, 12)), 5)
        self.calm = dict.fromkeys(quiet, 0.06)
        self.market = {m: rng.gauss(0.006, 0.04) for m in range(-HISTORY, months + 12)}
        self.market[self.crash] = -0.21

    def begin(self, month):
        self.month = month
        self.now = datetime.fromordinal((month_end(month) + timedelta(12)).toordinal())

    def draw(self, rng, month, beta, risk):
        risk *= 3 if month == self.crash else 1
        ret = 0.003 + beta * self.market[month] + rng.gauss(0, risk)
        return round(ret * self.calm.get(month, 1), 4)


@dataclass
class Style:
    path: str
    """In the inbox. It is overwritten each month, unless it has a place for the date."""
    is_dump: bool
    scale: int = DECIMAL
    is_wide: bool = False
    dates: str = ISO


class Source:
    """Whoever sends one feed. Figures are kept by series and month.

    `book` is what it holds to be true today, `sent` what it believes that it has sent, and
    `delivered` the truth as far as files have really stood for it.
    """

    role = "fund"

    def __init__(self, name, world, style):
        self.name, self.world, self.style = name, world, style
        self.rng = Random(f"{world.seed} {name}")
        self.book, self.sent, self.delivered = {}, {}, {}
        self.files = []  # each one's month, path and text
        self.spoiled = []  # each one's path, and whether it has wrong figures
        self.owed = set()
        self.labels = {}  # what it now calls a series, if not by its first id

    def owns(self, series_id):
        return series_id[:2].lower() == self.name[:2]

    def due(self):
        """The figures of this month's honest file."""
        return {k: v for k, v in self.book.items() if self.style.is_dump or self.sent.get(k) != v}

    def path(self, month=None):
        return self.style.path.format(month_end(self.world.month if month is None else month))

    def number(self, value):
        if isinstance(value, str):
            return value
        return f"{value * self.style.scale:.{12 if value != round(value, 6) else 6}f}"[:-2]

    def lines(self, figures):
        def day(month):
            return month_end(month).strftime(self.style.dates)

        figures = {(self.labels.get(i, i), m): v for (i, m), v in figures.items()}
        if not self.style.is_wide:
            rows = [(i, day(m), self.number(v)) for (i, m), v in sorted(figures.items())]
            return [("Fund ID", "Date", "Return"), *rows]
        ids, months = (sorted(set(part)) for part in zip(*figures, strict=True))
        rows = [(day(m), *(self.number(figures.get((i, m), "")) for i in ids)) for m in months]
        return [("Date", *map(self.heading, ids)), *rows]

    def heading(self, series_id):
        return series_id

    def text(self, figures=None):
        return as_csv(self.lines(self.due() if figures is None else figures))

    def write(self, path, text):
        self.world.now += timedelta(seconds=1)
        file = self.world.share / path
        file.write_text(text)
        os.utime(file, (self.world.now.timestamp(),) * 2)
        self.files.append((self.world.month, file, text))
        return file

    def send(self, text=None, path=None, carries=None):
        """Send this month's file, or some other text that is meant for it.

        `carries` has the figures that it stands for, if not all that are due.
        """
        due = self.due()
        file = self.write(path or self.path(), self.text(due) if text is None else text)
        self.sent |= due
        self.delivered |= due if carries is None else carries
        return file

    def spoil(self, content, path=None, carries=None):
        """Send other figures or text for this month's file: wrong ones, unless it `carries` any."""
        self.owed |= self.due().keys()
        text = content if isinstance(content, str) else self.text(content)
        self.spoiled.append((self.send(text, path, carries), carries is None))

    def lose(self):
        """Send this month's file to nowhere."""
        self.owed |= self.due().keys()
        self.sent |= self.due()

    def send_again(self):
        figures = {k: v for k, v in self.book.items() if self.style.is_dump or k in self.owed}
        month = None if self.style.is_dump or not figures else max(m for _, m in figures)
        if figures:
            self.send(self.text(figures), self.path(month), figures)

    def truth(self):
        """What must be published. A month that never came counts once a later one has."""
        newest = {}
        for series_id, month in self.delivered:
            newest[series_id] = max(month, newest.get(series_id, month))
        passed = {(i, m): v for (i, m), v in self.book.items() if m < newest.get(i, m)}
        return {(i, month_end(m)): v for (i, m), v in (passed | self.delivered).items()}


@dataclass
class Fund:
    beta: float
    risk: float
    first: int
    listed: int
    last: int | None = None


class Database(Source):
    """A vendor of a dozen funds, which are born with a history, and die.

    If it `revises`, funds also report late, estimates become finals, and old months are restated.
    """

    def __init__(self, name, world, style, revises=True):
        super().__init__(name, world, style)
        self.revises, self.funds, self.finals = revises, {}, {}

    def living(self):
        return [series_id for series_id, fund in self.funds.items() if fund.last is None]

    def advance(self):
        rng, now = self.rng, self.world.month
        self.book |= self.finals
        self.finals = {}
        if now and rng.random() < 0.15 and len(self.living()) > 10:
            self.funds[rng.choice(self.living())].last = now - 1
        for _ in range(rng.random() < 0.15 if now else 12):
            first = now - rng.randint(6, HISTORY) if now or rng.random() < 0.3 else -HISTORY
            fund = Fund(rng.uniform(-0.1, 0.8), rng.uniform(0.008, 0.035), first, now)
            self.funds[f"{self.name[:2].upper()}{101 + len(self.funds)}"] = fund
        for series_id in self.living():
            fund = self.funds[series_id]
            for month in range(fund.first if fund.listed == now else now, now + 1):
                self.book[series_id, month] = self.world.draw(rng, month, fund.beta, fund.risk)
            key, luck = (series_id, now), rng.random() if self.revises else 1
            if luck < 0.08 and fund.listed < now:
                self.finals[key] = self.book.pop(key)
            elif luck < 0.35:
                self.finals[key] = round(self.book[key] + rng.gauss(0, 0.002), 4)
        if now and self.revises and rng.random() < 0.3:
            key = rng.choice([key for key in self.book if key[1] < now - 1])
            self.book[key] = round(self.book[key] + rng.gauss(0, 0.006), 4)


class Single(Source):
    """One series. With no header of its own, its id is the name of its first file."""

    header = None

    def __init__(self, name, world, style):
        super().__init__(name, world, style)
        stem = self.path(0).split("/")[1].removesuffix(".csv")
        self.series_id = self.header or stem

    def advance(self):
        now = self.world.month
        self.book |= {(self.series_id, m): self.figure(m) for m in range(now or -HISTORY, now + 1)}

    def heading(self, series_id):
        return self.header or "Return"


class Manager(Single):
    def figure(self, month):
        return self.world.draw(self.rng, month, 0.3, 0.015)


class Benchmark(Single):
    role = "benchmark"

    def figure(self, month):
        return self.world.draw(self.rng, month, 1, 0)


class Rate(Single):
    """A yield a year, which is cut to almost nothing after the crash."""

    role, header = "riskfree", "TB3MS"

    def figure(self, month):
        level = 0.024 if month <= self.world.crash else 0.001 * (month - self.world.crash)
        return round(level * self.rng.uniform(0.9, 1.1), 4)

    def truth(self):
        return {key: rate / 12 for key, rate in super().truth().items()}


class Master(Source):
    """The databases' funds. Its figures are kept by series and field."""

    role = "master"

    def __init__(self, name, world, style, databases):
        super().__init__(name, world, style)
        self.databases = databases

    def word(self):
        return "".join(self.rng.sample(SYLLABLES, 3)).title()

    def describe(self, series_id, listed):
        word, added = self.word(), str(month_end(listed).replace(day=5))
        values = f"{word} Fund", f"{word} Capital", self.rng.choice(STRATEGIES), "USD", added, ""
        return {(series_id, field): value for field, value in zip(FIELDS, values, strict=True)}

    def advance(self):
        for series_id, fund in (each for d in self.databases for each in d.funds.items()):
            if (series_id, "name") not in self.book:
                self.book |= self.describe(series_id, fund.listed or fund.first)
            if fund.last is not None:
                self.book[series_id, "date_dead"] = str(month_end(fund.last))
        series_id = self.rng.choice(list(self.book))[0]
        if self.rng.random() < 0.5:
            self.book[series_id, "name"] = f"{self.word()} Partners"
        else:
            self.book[series_id, "strategy"] = self.rng.choice(STRATEGIES)

    def lines(self, figures):
        header = "Fund ID,Fund Name,Firm Name,Category,Currency,Date Added to DB,Dead_Date"
        ids = sorted({series_id for series_id, _ in figures})
        return [header.split(","), *((i, *(figures[i, field] for field in FIELDS)) for i in ids)]

    def truth(self):
        return self.delivered


def sources(world):
    """Every way to send and name a file. The seed deals out the layouts, units and dates."""
    rng = Random(world.seed)

    def pair():
        choices = (PERCENT, DECIMAL), (True, False), (ISO, DAY_FIRST)
        return zip(*(rng.sample(both, 2) for both in choices), strict=True)

    a, b, c, d = *pair(), *pair()
    databases = [
        Database("atlas", world, Style("funds/atlas_{:%b%Y}.csv", True, *a)),
        Database("boreal", world, Style("funds/boreal.csv", True, *b)),
        Database("cobalt", world, Style("funds/cobalt {:%B %Y}.csv", False, *c)),
        Database("dorado", world, Style("funds/dorado_latest.csv", False, *d), revises=False),
    ]
    return [
        *databases,
        Manager(
            "harbour", world, Style("funds/Harbour {:%Y-%m}.csv", False, PERCENT, True, DAY_FIRST)
        ),
        Benchmark("market", world, Style("benchmarks/market.csv", True, DECIMAL, True)),
        Rate("tbill", world, Style("riskfree/tbill_{:%Y%m}.csv", False, PERCENT, True)),
        Master("register", world, Style("master/register.csv", True), databases),
    ]
