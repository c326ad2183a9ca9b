"""From a coupon's recordings so far to its damage and its remaining life."""
