"""SIP over UDP and TCP: sockets, transactions, dialogs, and the TTCN-3 port on top."""
