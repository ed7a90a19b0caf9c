"""The results of a whole case, as text, JSON and a page."""
