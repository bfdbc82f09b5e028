"""Fields as people write them: numbers, rates and dates."""
