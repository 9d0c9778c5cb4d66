"""Each paper's results, worked out again and compared with what it prints."""
