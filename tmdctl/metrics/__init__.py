"""One number of a system; checks on it; and named limits."""
