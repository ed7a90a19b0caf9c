"""Structures, dampers, wind and the system that joins them."""
