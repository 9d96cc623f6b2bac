"""The folded sweep, which forms no site tensor and takes noise for nothing."""
