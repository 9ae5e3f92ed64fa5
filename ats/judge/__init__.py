"""Verdicts from a capture: the cases run as ever, with the capture in the network's place."""
