"""From a file to a table of named columns. Nothing here knows what the columns mean."""
