"""The search that ``fit`` and ``fit_many`` share: descents from well-chosen starts."""
