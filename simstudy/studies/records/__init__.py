"""How results are kept in a store, and read back from it."""
