"""The parts of ask/tell: what is told, a method that waits for it, and several side by side."""
