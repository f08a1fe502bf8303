"""`hedgescore calibrate`: refit the GSRA weights to a team's own risk scores."""

from pathlib import Path
from typing import Annotated

import typer

from hedgescore import console
from hedgescore.commands.analyses import shared
from hedgescore.commands.flags import FormatOption, HomeOption, SheetOption
from hedgescore.schemas.errors import DataError


def calibrate(
    file: Annotated[
        Path, typer.Argument(help="A table of series_id and score, from 1 (safest) to 100.")
    ],
    sheet: SheetOption = None,
    snapshot: shared.SnapshotOption = "latest",
    form: FormatOption = "table",
    home: HomeOption = None,
) -> None:
    """Refit the four GSRA weights to your team's own risk scores."""
    from hedgescore.schemas.analyses.worksheets import CALIBRATION, GSRA_FACTORS
    from hedgescore.sql.home import Home
    from hedgescore.transforms.analysis import calibration
    from hedgescore.transforms.analysis.worksheets import read_risk_scores

    scores = read_risk_scores(file.read_bytes(), str(file), sheet)
    has_factors = set(GSRA_FACTORS) <= set(scores.columns)
    source = None if has_factors else shared.open_snapshot(home, snapshot).stored
    settings = source.settings if source else Home.locate(home).settings()
    try:
        if source:
            scores = calibration.with_factors(scores, source.universe(), settings)
        fit = calibration.calibrate(scores, settings)
    except DataError as error:
        raise DataError(f"{file}: {error.cause}", error.remedy) from None

    for warning in calibration.calibration_warnings(fit):
        console.warn(warning)
    lines = f"# Paste into hedgescore.toml, at its end.\n{calibration.settings_lines(fit)}"
    if form != "table":
        console.show(fit, form)
        console.note(lines)
        return
    title = (
        "{n_funds} funds: R² {r_squared:.3f}; typical error {rms_error:.1f} points, against "
        "{current_rms_error:.1f} with the current weights"
    ).format_map(fit.row(0, named=True))
    weights = fit.select("factor", "weight", "standard_error", "current_weight")
    shared.show(weights, CALIBRATION, form, title)
    console.say(f"\n{lines}")
