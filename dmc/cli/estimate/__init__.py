"""`dmc estimate`: its flags, its input files and what it prints."""
