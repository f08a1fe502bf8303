"""Seeded properties. READING_SEEDS=5000 in the environment runs more of them."""

import os
from collections import Counter
from random import Random

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import RETURNS
from tests.transforms.parsing.panels import Panel, as_text, rows_of, written
from tests.transforms.parsing.support import read, returns_of, values

SEEDS = range(int(os.environ.get("READING_SEEDS", "80")))


def read_or_refuse(data, seed):
    """The file as read; None after a refusal that is clear."""
    try:
        return read(data)
    except InputError as error:
        refused = error
    assert "hedgescore failed" not in refused.cause, (seed, refused.cause)
    assert refused.file.startswith("f.csv")
    assert refused.remedy
    return None


def unnamed(returns):
    return Counter((key[-7:], value) for key, value in returns.items())


def test_a_panel_in_any_layout_and_spelling_reads_back():
    for seed in SEEDS:
        random = Random(seed)
        panel = Panel.draw(random)
        assert returns_of(written(panel, random)) == panel.expected(), seed


def test_a_garbled_cell_changes_no_number_and_loses_none_in_silence():
    for seed in SEEDS:
        random = Random(seed)
        panel = Panel.draw(random)
        rows = rows_of(panel, random, comma=False)
        # Not a name: a garbled name is just another name.
        cells = [
            (row, at) for row in rows for at, cell in enumerate(row) if cell not in panel.points
        ]
        row, at = random.choice(cells)
        row[at] = random.choice(["{}x?", "?{}", "{}..1", "oops", "1e999", "#REF!"]).format(row[at])
        if parsed := read_or_refuse(as_text(rows), seed):
            found, expected = unnamed(values(parsed)), unnamed(panel.expected())
            assert found <= expected if parsed.warnings else found == expected, seed


def test_damaged_bytes_give_valid_returns_or_a_clear_refusal():
    for seed in SEEDS:
        random = Random(seed)
        data = bytearray(written(Panel.draw(random), random))
        for _ in range(random.randint(1, 4)):
            at = random.randrange(len(data))
            junk = random.choice([b"", b'"', b",", b"\n", b"-", b"9", random.randbytes(2)])
            data[at : at + random.choice([0, 1, 1, 30])] = junk
        if parsed := read_or_refuse(bytes(data), seed):
            returns = parsed.returns
            assert returns.select(**RETURNS["ret"].rules()).min().row(0) == (True, True), seed
            assert returns.drop("aum").null_count().row(0) == (0, 0, 0), seed
            assert returns.equals(returns.unique(RETURNS.key).sort(RETURNS.key)), seed
