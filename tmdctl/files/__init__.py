"""Model files, record formats, matrices and exports."""
