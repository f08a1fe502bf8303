"""A seeded synthetic universe. No fund, firm or figure in it is real."""

from hedgescore.demo.inbox import DEFAULT_SEED, write_inbox

__all__ = ["DEFAULT_SEED", "write_inbox"]
