"""Spectra and records, with the inputs that they drive."""
