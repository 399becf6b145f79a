"""``Portfolio``, which divides a budget among stages, and ``Auto``, the default one."""
