"""Tables and figures from plain values, which results call."""
