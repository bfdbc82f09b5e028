"""Pocket model offices: by a formula from moments, or by calibration to sharper features."""
