"""Packet captures, read into the messages that they hold."""
