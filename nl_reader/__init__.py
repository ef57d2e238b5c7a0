"""AMPL's .nl and .sol files, with exact first and second derivatives."""
