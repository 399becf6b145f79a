"""Problems that are another problem with something changed."""
