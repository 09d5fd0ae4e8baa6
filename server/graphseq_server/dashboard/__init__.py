"""The dashboard: static files, and the data behind them. Its /ui routes are not public API."""
