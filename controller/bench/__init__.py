"""Work with the hardware in the loop: check, calibrate, trim and measure."""
