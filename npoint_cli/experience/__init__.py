"""Actual against expected claims and lapses, and the basis that they imply."""
