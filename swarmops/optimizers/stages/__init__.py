"""The searches that ``Auto`` divides its budget among."""
