"""``Auto``, the default method, and the searches that it divides its budget among."""
