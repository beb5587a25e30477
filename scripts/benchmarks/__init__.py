"""Long measurements. Run one with scripts/benchmark NAME."""
