"""The key `country`: a country's figures, putting them in place of bundled values, and notes."""

from cepac.scenario.countries.figures import all_countries, country_of

__all__ = ["all_countries", "country_of"]
