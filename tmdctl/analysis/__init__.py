"""What a system does under a load."""
