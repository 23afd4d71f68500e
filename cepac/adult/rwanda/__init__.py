"""Rwanda's HIV care continuum, after Kimmel 2024."""
