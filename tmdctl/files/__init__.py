"""Our own files: the model file, saving and exports."""
