"""What a study gives people to read: tables, plots and pages."""
