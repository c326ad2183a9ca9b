"""A coupon's undamaged state, and each recording's change from it."""
