"""Far fields from solvers and chambers. Each reader gives an `Export`, and `joining` makes `Patterns` of a set."""
