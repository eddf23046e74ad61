"""What `dmc paper` says and draws for each built-in study."""
