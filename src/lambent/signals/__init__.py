"""One trace against one other: alignment, windows, amplitude, residual and faults.

It knows no coupon, and opens no file.
"""
