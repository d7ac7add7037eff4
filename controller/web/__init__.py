"""The live page: a server on loopback, and the files in static/ that it hands to a browser."""
