"""Make and check the manual. Run it by scripts/manual."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
