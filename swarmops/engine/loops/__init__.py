"""The two loops that drive a method: one for ``propose`` and ``update``, one for ``search``."""
