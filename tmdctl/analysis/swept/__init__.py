"""The response to a load that stands for a band of frequencies."""
