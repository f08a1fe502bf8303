"""The report as a static site, and one fund's sheet as a single file."""

import hashlib
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from markupsafe import Markup

from hedgescore.reports import comparison_page, fund_sheets, league_page, portfolios_page
from hedgescore.reports.context import AuditIssues, ReportContext, read_audit
from hedgescore.reports.formatting import describe_measure
from hedgescore.reports.rendering import (
    CHART_LIBRARY,
    SIGNATURE,
    asset,
    is_report_file,
    refuse_to_overwrite,
    render,
    replace_file,
    safe_in_script,
)
from hedgescore.reports.universe_page import universe_values
from hedgescore.sql.home import Home
from hedgescore.sql.snapshots.catalog import Snapshot
from hedgescore.transforms.measures import FAMILIES

_CHARTS = [CHART_LIBRARY, "common.js", "charts.js"]
_SCRIPTS = {
    "index.html": ["common.js", "league.js"],
    "fund.html": [*_CHARTS, "series.js", "fund_charts.js", "fund_tables.js", "fund.js"],
    "universe.html": [*_CHARTS, "universe.js"],
    "compare.html": comparison_page.SCRIPTS,
    "portfolios.html": portfolios_page.SCRIPTS,
    "definitions.html": [],
}
_FOLDER = re.compile(r"files-[0-9a-f]{12}")


def write_site(home: Home, snapshot: Snapshot, output: Path, window: str | None = None) -> Path:
    """Write the site into `output`, and give the path of its `index.html`.

    The pages' scripts and data go first, into a folder named for the snapshot, and earlier such
    folders go last. So no page ever shows one snapshot's names beside another's figures.
    """
    context, audit = ReportContext(home, snapshot, window), read_audit(home)
    identity = f"{snapshot.name} {snapshot.identity}"
    folder = f"files-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
    pages = dict(_pages(context, audit, folder))
    for name in pages:
        refuse_to_overwrite(output / name)
    for name, content in _files(context, audit):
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
    context = ReportContext(home, snapshot, window)
    if series_id in portfolios_page.portfolio_names(context):
        return _write_portfolio(context, series_id, path)
    fund = context.find(series_id)
    refuse_to_overwrite(path)
    sheet = fund_sheets.one_sheet(context, read_audit(home), fund["fund"])
    page = render(
        "fund.html",
        _SCRIPTS["fund.html"],
        standalone=True,
        data=fund_sheets.sheet_values(context),
        sheet=Markup(safe_in_script(sheet)),
        name=fund["name"],
        **context.page_values(),
    )
    replace_file(path, page.encode())
    return path


def _write_portfolio(context: ReportContext, name: str, path: Path) -> Path:
    refuse_to_overwrite(path)
    values = portfolios_page.portfolio_values(context, [name]) | context.page_values()
    page = render("portfolios.html", portfolios_page.SCRIPTS, standalone=True, **values)
    replace_file(path, page.encode())
    return path


def _pages(context: ReportContext, audit: AuditIssues, folder: str) -> Iterator[tuple[str, str]]:
    contents: dict[str, dict[str, Any]] = {
        "index.html": {"data": league_page.league_values(context) | {"folder": folder}},
        "fund.html": {
            "data": fund_sheets.sheet_values(context) | {"folder": folder},
            "name": "Fund",
        },
        "compare.html": {
            "data": fund_sheets.sheet_values(context)
            | comparison_page.script_values(context.snapshot.settings)
            | {"folder": folder}
        },
        "universe.html": universe_values(context, audit),
        "portfolios.html": portfolios_page.portfolio_values(
            context, portfolios_page.portfolio_names(context)
        ),
        "definitions.html": {
            "families": FAMILIES.values(),
            "measures": list(map(describe_measure, context.measures)),
        },
    }
    shared = context.page_values() | {"folder": folder}
    for page, values in contents.items():
        scripts = _SCRIPTS[page] if "data" in values else []
        yield page, render(page, scripts, standalone=False, page=page, **shared, **values)


def _files(context: ReportContext, audit: AuditIssues) -> Iterator[tuple[str, str]]:
    for name in {"report.css", *chain.from_iterable(_SCRIPTS.values())}:
        yield name, asset(name)
    directory = [("funds", league_page.fund_list_json(context))]
    for name, json in chain(
        directory, league_page.league_files(context), fund_sheets.sheet_files(context, audit)
    ):
        yield f"{name}.js", f'receiveData("{name}", {safe_in_script(json)});\n'


def _remove_own_files(folder: Path) -> None:
    if not folder.is_dir():
        return
    for path in filter(is_report_file, list(folder.iterdir())):
        path.unlink()
    if not any(folder.iterdir()):
        folder.rmdir()
