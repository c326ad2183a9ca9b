"""The columns in which a coupon's estimated state is given."""

STATE_COLUMNS = ["damage", "damage_lower", "damage_upper"]
REMAINING_COLUMNS = ["remaining_cycles", "remaining_lower", "remaining_upper"]
