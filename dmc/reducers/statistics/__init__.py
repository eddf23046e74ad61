"""Each statistic and its Monte Carlo error, as functions of labelled arrays."""
