"""HTTP over TLS: the SS's own servers, and the home HTTP proxy in front of them."""
