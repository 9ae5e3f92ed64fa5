"""DNS for the names of the SS, and for no others."""
