"""From a path to bytes that are safe to parse: archives, encodings, XML and the limits."""
