"""The base classes of all optimizers, ask/tell, and the methods that are not particle swarms."""
