"""Mortality tables, yield curves and scales of improvement, read as their publishers lay them out."""
