"""Results and rejected rows back to bytes, whole or not at all."""
