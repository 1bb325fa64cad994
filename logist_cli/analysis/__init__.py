"""One request to its tables: which steps run, for which data set or BY group."""
