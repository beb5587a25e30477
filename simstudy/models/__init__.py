"""Models as formulas, and what is generated from them: kernels, paths and equilibria."""
