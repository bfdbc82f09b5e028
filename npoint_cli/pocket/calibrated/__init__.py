"""The one way from a source of features to weighted policies. docs/calibration.md gives the method."""
