"""Aciclovir to delay the need for ART, after Vickerman 2011."""
