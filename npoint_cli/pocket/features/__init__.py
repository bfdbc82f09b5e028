"""What a calibrated pocket matches: our family of bases, a model's results, or the attributes alone."""
