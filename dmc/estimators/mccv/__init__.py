"""The paper's estimator, and the Monte Carlo cross-validation (MCCV) that tunes it."""
