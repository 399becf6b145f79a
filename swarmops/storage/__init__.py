"""The file format of checkpoints and saved results. ``docs/file-format.md`` describes it."""
