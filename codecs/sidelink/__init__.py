"""What crosses the ProSe sidelink: off-network messages, PC5 signalling, and our framing."""
