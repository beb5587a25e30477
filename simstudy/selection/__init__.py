"""From fits to verdicts, and how sure they are."""
