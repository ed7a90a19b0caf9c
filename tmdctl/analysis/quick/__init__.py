"""Quicker solvers for a search, which tries many dampers on one structure. Their figures are never handed out."""
