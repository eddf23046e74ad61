"""Array types and small formulas that several layers share."""
