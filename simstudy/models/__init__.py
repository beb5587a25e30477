"""Models as formulas, and what is generated from them: kernels, and their solutions."""
