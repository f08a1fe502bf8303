"""The homes that releases wrote."""

import tarfile

from tests.desk import Desk
from tests.support import DATA

RELEASES = sorted((DATA / "released").iterdir())


def unpacked(release, folder):
    with tarfile.open(release / "home.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Desk(folder / "home")
