"""Gusts and vortex shedding."""
