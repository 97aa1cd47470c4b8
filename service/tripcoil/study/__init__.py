"""Setting studies."""
