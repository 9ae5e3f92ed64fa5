"""MIKEY-SAKKE (RFC 6509) as TS 33.180 uses it: identity-based keys, and messages that carry a key.

The arithmetic does not run in constant time. It is meant for test keys.
"""
