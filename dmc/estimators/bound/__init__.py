"""The oracle inequality of Serra and Mandjes, evaluated for a model."""
