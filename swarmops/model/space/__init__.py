"""The search space: variables as users declare them, and the finite box that methods see."""
