"""The servers behind the full preamble: sign-in, keys and configuration (TS 36.579-1 5.3.2)."""
