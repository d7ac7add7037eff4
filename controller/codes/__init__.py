"""From ideal weights to the codes of a real feed. Nothing here does I/O."""
