"""The one way from a source of aspects to weighted policies. docs/calibration.md gives the method."""
