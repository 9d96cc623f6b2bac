"""What is read out of results: statistics, fits, plots and reports."""
