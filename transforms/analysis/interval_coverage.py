MONTHS = (24, 36, 60)
HELD: dict[str, tuple[int | None, ...]] = {}
