"""Arrays in, arrays out: nothing here knows of structures, signals or loads."""
