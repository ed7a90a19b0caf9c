"""The loads of people who walk and run."""
