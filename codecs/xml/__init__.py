"""XML bodies. Elements are matched by namespace, never by prefix."""
