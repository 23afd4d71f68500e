"""Patient records as clinics keep them, reduced to ages and outcomes."""
