"""Smoothing a series of rates, and interpolating a few values."""
