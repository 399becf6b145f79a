"""Where and how safely jobs run: the scheduler, workers, checkpoints and progress."""
