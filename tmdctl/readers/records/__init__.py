"""Accelerograms and force histories."""
