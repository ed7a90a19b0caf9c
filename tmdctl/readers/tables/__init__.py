"""Tables of storeys, modes and shapes."""
