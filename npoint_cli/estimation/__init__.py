"""From a run of the pocket to the book's totals, groups and policies, with bounds."""
