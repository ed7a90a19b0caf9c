"""Other programs' files: records, tables, matrices and OpenSees."""
