"""The run-off: the book, its reserve and the cost of each stress, at every future valuation date."""
