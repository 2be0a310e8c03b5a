"""Changes the collector's code a line at a time, and reports the changes that no test notices."""
