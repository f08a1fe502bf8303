"""Helpers that tests in several folders share."""

import subprocess
import sys
from pathlib import Path

DATA = Path(__file__).parent / "data"
COMMAND = Path(sys.executable).with_name("hedgescore")


def hedgescore(*arguments, expect=0, **options):
    """Run the installed command as a user would, and check its exit code."""
    done = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done
