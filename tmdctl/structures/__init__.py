"""The ways to build a Structure: storeys, lines, beams and matrices."""
