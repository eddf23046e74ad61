"""`dmc.estimate`: applies an estimator to a user's network, and presents the result."""
