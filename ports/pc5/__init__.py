"""The ProSe PC5 port: a sidelink as plain IP multicast, or framed through an adapter."""
