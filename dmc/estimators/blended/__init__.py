"""The default estimator: a trained blend of the degree, empirical Bayes and nearby degrees."""
