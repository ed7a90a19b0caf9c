"""Links, yielding storeys and controllers with limits: stepped as they are, or linearised at a load's level."""
