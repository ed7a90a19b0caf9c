"""A live OpenSees model."""
