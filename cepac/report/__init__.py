"""Results for people: plots and the HTML report."""
