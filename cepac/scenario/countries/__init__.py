"""The key `country`: a country's figures, putting them in place of bundled values, and notes."""
