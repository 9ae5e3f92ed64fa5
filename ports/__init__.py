"""Sockets and instruments behind TTCN-3 ports."""
