"""ART scale-up in Cameroon, Swaziland and Tanzania, after Ventelou 2012."""
