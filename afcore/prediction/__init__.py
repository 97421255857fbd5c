"""Predictors, their thresholds and the calibrations that hold them."""
