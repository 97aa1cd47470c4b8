"""Wire and file formats. Nothing here knows about the relay."""
