"""What the key `country` does.

`figures` reads the bundled figures. `values` makes scenario values of them, with their sources.
`localising` puts those in place of bundled ones. `notes` tells the user what was done.
"""

from cepac.scenario.countries.figures import all_countries, country_of

__all__ = ["all_countries", "country_of"]
