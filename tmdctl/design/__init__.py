"""Metrics, design rules, the optimiser and controllers."""
