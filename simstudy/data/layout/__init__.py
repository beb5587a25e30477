"""What a table's columns and rows mean: the time, the species, the jars and the conditions."""
