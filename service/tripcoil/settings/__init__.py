"""The settings file: its model, and loading it with errors that name their line."""
