"""The report as a static site, and one fund's sheet as a single file."""

import hashlib
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from markupsafe import Markup

from hedgescore.reports import comparison, league_data, portfolios, sheets
from hedgescore.reports.audit import Audit, read_audit
from hedgescore.reports.edition import Edition
from hedgescore.reports.encoding import safe_in_script
from hedgescore.reports.labels import describe_measure
from hedgescore.reports.output_files import is_own, refuse_to_overwrite, replace_file
from hedgescore.reports.overview import overview
from hedgescore.reports.pages import CHART_LIBRARY, SIGNATURE, asset, render
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.transforms.measures import FAMILIES

_CHARTS = [CHART_LIBRARY, "common.js", "charts.js"]
_SCRIPTS = {
    "index.html": ["common.js", "league.js"],
    "fund.html": [*_CHARTS, "series.js", "fund_charts.js", "fund_tables.js", "fund.js"],
    "universe.html": [*_CHARTS, "universe.js"],
    "compare.html": comparison.SCRIPTS,
    "portfolios.html": portfolios.SCRIPTS,
    "definitions.html": [],
}
_FOLDER = re.compile(r"files-[0-9a-f]{12}")


def write_site(home: Home, snapshot: Snapshot, output: Path, window: str | None = None) -> Path:
    """Write the site into `output`, and give the path of its `index.html`.

    The pages' scripts and data go first, into a folder named for the snapshot, and earlier such
    folders go last. So no page ever shows one snapshot's names beside another's figures.
    """
    edition, audit = Edition(home, snapshot, window), read_audit(home)
    identity = f"{snapshot.name} {snapshot.identity}"
    folder = f"files-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
    pages = dict(_pages(edition, audit, folder))
    for name in pages:
        refuse_to_overwrite(output / name)
    for name, content in _files(edition, audit):
        replace_file(output / folder / name, f"/* {SIGNATURE} */\n{content}".encode())
    for name, content in pages.items():
        replace_file(output / name, content.encode())
    for earlier in output.iterdir():
        if earlier.name != folder and _FOLDER.fullmatch(earlier.name) and not earlier.is_symlink():
            _remove_own_files(earlier)
    return output / "index.html"


def write_fund(
    home: Home, snapshot: Snapshot, series_id: str, path: Path, window: str | None = None
) -> Path:
    """Write one fund's sheet as a file that needs no other."""
    edition = Edition(home, snapshot, window)
    if series_id in portfolios.portfolio_names(edition):
        return _write_portfolio(edition, series_id, path)
    fund = edition.find(series_id)
    refuse_to_overwrite(path)
    sheet = sheets.one_sheet(edition, read_audit(home), fund["fund"])
    page = render(
        "fund.html",
        _SCRIPTS["fund.html"],
        standalone=True,
        data=sheets.sheet_values(edition),
        sheet=Markup(safe_in_script(sheet)),
        name=fund["name"],
        **edition.page_values(),
    )
    replace_file(path, page.encode())
    return path


def _write_portfolio(edition: Edition, name: str, path: Path) -> Path:
    refuse_to_overwrite(path)
    values = portfolios.portfolio_values(edition, [name]) | edition.page_values()
    page = render("portfolios.html", portfolios.SCRIPTS, standalone=True, **values)
    replace_file(path, page.encode())
    return path


def _pages(edition: Edition, audit: Audit, folder: str) -> Iterator[tuple[str, str]]:
    contents: dict[str, dict[str, Any]] = {
        "index.html": {"data": league_data.league_values(edition) | {"folder": folder}},
        "fund.html": {"data": sheets.sheet_values(edition) | {"folder": folder}, "name": "Fund"},
        "compare.html": {
            "data": sheets.sheet_values(edition)
            | comparison.script_values(edition.snapshot.settings)
            | {"folder": folder}
        },
        "universe.html": overview(edition, audit),
        "portfolios.html": portfolios.portfolio_values(
            edition, portfolios.portfolio_names(edition)
        ),
        "definitions.html": {
            "families": FAMILIES.values(),
            "measures": list(map(describe_measure, edition.measures)),
        },
    }
    shared = edition.page_values() | {"folder": folder}
    for page, values in contents.items():
        scripts = _SCRIPTS[page] if "data" in values else []
        yield page, render(page, scripts, standalone=False, page=page, **shared, **values)


def _files(edition: Edition, audit: Audit) -> Iterator[tuple[str, str]]:
    for name in {"report.css", *chain.from_iterable(_SCRIPTS.values())}:
        yield name, asset(name)
    directory = [("funds", league_data.directory(edition))]
    for name, json in chain(
        directory, league_data.league_files(edition), sheets.sheet_files(edition, audit)
    ):
        yield f"{name}.js", f'receiveData("{name}", {safe_in_script(json)});\n'


def _remove_own_files(folder: Path) -> None:
    if not folder.is_dir():
        return
    for path in filter(is_own, list(folder.iterdir())):
        path.unlink()
    if not any(folder.iterdir()):
        folder.rmdir()
