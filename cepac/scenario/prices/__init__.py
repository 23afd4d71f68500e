"""Prices of many years and currencies, brought to the money of the results.

In the order of a price's road: `money` has what one year's currency is worth in another's. `years`
reads and writes [price_years]. `dating` gives each price its money as a file is merged.
`conversion` makes the values that are computed with. `cautions` names what may be a slip, such as
the `deletions` of copied prices.
"""
