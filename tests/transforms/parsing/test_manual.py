"""The examples in docs/reading.md read as it says."""

import re
from pathlib import Path

from tests.transforms.parsing.support import months, returns_of

MANUAL = Path(__file__).parents[3] / "docs" / "reading.md"


def test_each_layout_gives_the_same_three_months():
    examples = re.findall(r"```csv\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    assert len(examples) >= 8
    for example in examples:
        found = {key: ret for key, ret in returns_of(example).items() if key.startswith("Alpha")}
        assert found == months("Alpha", 0.012, -0.025, 0.031), example
