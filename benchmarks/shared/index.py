"""The studies that exist, and what benchmarks/README.md says that they need."""

import re
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1]
_ROW = re.compile(r"^\| `([\w.]+)` \|.*\| (none|either|1\.2|each) \|[^|]+\|$", re.MULTILINE)


def studies() -> list[str]:
    """Such as "error_rates.awgn"."""
    paths = sorted(FOLDER.glob("*/[!_]*.py"))
    return [f"{path.parent.name}.{path.stem}" for path in paths if path.parent.name != "shared"]


def sionna_needed() -> dict[str, str]:
    """By study: "none", "either", "1.2" or "each"."""
    return dict(_ROW.findall((FOLDER / "README.md").read_text(encoding="utf-8")))
