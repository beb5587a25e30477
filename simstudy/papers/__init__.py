"""What only the five sources need. docs/methods/sources.md lists them."""
