"""Prices of many years and currencies, converted to the money of the results.

`money` has inflation and exchange rates. `years` reads and writes [price_years], and dates each
price as its file is merged. `conversion` gives the model's values, and `cautions` likely slips.
"""
