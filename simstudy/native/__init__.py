"""What all compiled code shares: the disk cache, the lane layout and vectorisable maths."""
