from hedgescore.reports.formatting import measure_title
from hedgescore.transforms.measures import MEASURES


def test_every_measure_has_a_title_of_its_own():
    assert len({measure_title(name) for name in MEASURES}) == len(MEASURES)
    assert measure_title("cvar_historical_95") == "Historical CVaR 95%"
