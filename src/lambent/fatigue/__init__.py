"""S–N curves and Miner's sum."""
