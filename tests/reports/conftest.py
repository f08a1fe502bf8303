import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.desk import Desk
from tests.reports import sample

expect.set_options(timeout=30_000)

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def scored(tmp_path_factory, prefect_api):
    """A home of two snapshots: funds alone as of 2020-11, then everything as of 2020-12."""
    desk = Desk(tmp_path_factory.mktemp("reported"))
    desk.drop("funds/funds.csv", sample.fund_file())
    desk("run", "--as-of", "2020-11")
    for name, content in sample.reference_files().items():
        desk.drop(name, content)
    desk.configure(f"synthetic = true\nreport = true\nrisk_free = {(1 + sample.RATE) ** 12 - 1}")
    desk("run", expect=3)
    return desk


@pytest.fixture(scope="session")
def site(scored):
    """The address of the site that the nightly run wrote."""
    return scored.home.report.as_uri()


@pytest.fixture(scope="session")
def bare_site(scored, tmp_path_factory):
    """The site of the first snapshot, which has no benchmark, rate, factors or master."""
    folder = tmp_path_factory.mktemp("bare")
    scored("report", "--snapshot", "2020-11", "--output", folder)
    return folder.as_uri()


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the browser tests need chromium on PATH; on Debian, apt-get install chromium")
    # Module scope: Playwright keeps an event loop running, which would disturb Prefect's tests.
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A tab that fails its test on any console error, dialog or request that is not for a file."""
    tab = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
    tab.faults = faults = []
    tab.on("console", lambda line: line.type == "error" and faults.append(line.text))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda sent: sent.url.startswith("file:") or faults.append(sent.url))
    yield tab
    tab.close()
    assert faults == []
