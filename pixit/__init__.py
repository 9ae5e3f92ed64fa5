"""PICS and PIXIT: their declarations in TTCN-3, and the files that set them."""
