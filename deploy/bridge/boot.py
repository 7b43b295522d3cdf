"""Runs before USB starts. With the console off the board has one serial port, and it is ours."""

import usb_cdc

usb_cdc.enable(console=False, data=True)
