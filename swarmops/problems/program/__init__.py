"""An outside program as a problem: its command, its process and its output."""
