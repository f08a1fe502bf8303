"""Synthetic panels, written out in a random layout and spelling."""

import calendar
import csv
import io
from dataclasses import dataclass
from datetime import date

from tests.transforms.parsing.support import zipped
from tests.transforms.parsing.workbooks import xlsx

NAMES = ["Alpha Fund", "Bêta, L.P.", 'The "Best" Fund', "007", "Long/Short", "May Capital", "Z-9"]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d-%b-%y",
    "%B %Y",
    "%b-%y",
    "%Y%m",
    "%Y%m%d",
]


@dataclass
class Panel:
    """`points` has each fund's returns in basis points, by month end."""

    months: list
    points: dict

    @classmethod
    def draw(cls, random):
        first = random.randrange(1995 * 12, 2020 * 12)
        months = [divmod(at, 12) for at in range(first, first + random.randint(14, 30))]
        months = [date(y, m + 1, calendar.monthrange(y, m + 1)[1]) for y, m in months]
        points = {}
        for name in random.sample(NAMES, random.randint(1, 4)):
            life = months[random.randint(0, 3) : len(months) - random.randint(0, 3)]
            points[name] = {m: round(random.gauss(60, 250)) for m in life if random.random() > 0.05}
        return cls(months, points)

    def expected(self):
        return {
            f"{name} {month:%Y-%m}": points / 10_000
            for name, returns in self.points.items()
            for month, points in returns.items()
        }


def rows_of(panel, random, *, comma):
    form = random.choice([*DATES, "serial"])
    units = random.choice(["decimal", "percent", "signed"])
    negative = random.choice(["-{}", "-{}", "−{}", "({})"])
    blank = random.choice(["", "", "NA", "-", "#N/A"])
    months = panel.months[:: random.choice([1, -1])]
    names = list(panel.points)

    def day(month):
        return str((month - date(1899, 12, 30)).days) if form == "serial" else format(month, form)

    def cell(name, month):
        points = panel.points[name].get(month)
        if points is None:
            return blank
        size = f"{abs(points) / 10_000:.4f}" if units == "decimal" else f"{abs(points) / 100:.2f}"
        size = size.replace(".", "," if comma else ".") + "%" * (units == "signed")
        return negative.format(size) if points < 0 else size

    def year(name, year):
        return [cell(name, date(year, m, calendar.monthrange(year, m)[1])) for m in range(1, 13)]

    pairs = [(name, month) for name in names for month in months]
    years = list(dict.fromkeys(month.year for month in months))
    layouts = {
        "long": [["Fund", "Date", "Return"], *([n, day(m), cell(n, m)] for n, m in pairs)],
        "split": [
            ["Month", "ROR", "id", "Year"],
            *([m.month, cell(n, m), n, m.year] for n, m in pairs),
        ],
        "wide": [["Date", *names], *([day(m), *(cell(n, m) for n in names)] for m in months)],
        "stacked": [
            ["", *(text for n in names for text in (n, ""))],
            ["Date", *["CCY", "ROR"] * len(names)],
            *([day(m), *(text for n in names for text in ("USD", cell(n, m)))] for m in months),
        ],
        "transposed": [
            ["Fund", *map(day, months)],
            *([n, *(cell(n, m) for m in months)] for n in names),
        ],
        "grid": [
            ["Fund", "Year", *calendar.month_abbr[1:]],
            *([n, y, *year(n, y)] for n in names for y in years),
        ],
    }
    title = random.choice([[], [["Synthetic returns"]], [["Report, 2024"], []]])
    footer = random.choice([[], [[], ["Past performance is no guide; see page 2."]]])
    return [*title, *layouts[random.choice(list(layouts))], *footer]


def as_text(rows, separator=",", end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
    return text.getvalue()


def written(panel, random):
    rows = rows_of(panel, random, comma=random.random() < 0.3)
    if random.random() < 0.1:
        return xlsx({"Notes": [["Synthetic data."]], "Data": rows})
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    text = as_text(rows, random.choice(",;\t|"), random.choice(["\n", "\r\n", "\r"]), quoting)
    data = text.encode(
        random.choice(["utf-8", "utf-8-sig", "utf-16"] + ["cp1252"] * ("−" not in text))
    )
    return zipped({"returns.csv": data}) if random.random() < 0.1 else data
