"""What any device owes in any case, as a function of the messages so far. There is no I/O here."""
