"""The yearly projection: a factor for each cell of whole ages and durations."""
