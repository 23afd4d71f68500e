"""Every key of the pediatric model, declared once, with a file to a clinical topic."""
