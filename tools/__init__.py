"""Programs that build and maintain the project. They are not installed."""
