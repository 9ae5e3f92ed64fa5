"""SIP messages (RFC 3261), with their MIME bodies."""
