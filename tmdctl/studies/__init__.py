"""Maps, trade-offs, comparisons and Sadek's study."""
