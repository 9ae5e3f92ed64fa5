"""The reference UE: a client written from the conformance requirements.

It uses the codecs and the SIP endpoint, and knows nothing of the suites, of the PTCs or of which
case is running.
"""
