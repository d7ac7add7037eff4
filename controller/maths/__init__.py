"""The mathematics: arrays, synthesis and figures of merit. Nothing here does I/O."""
