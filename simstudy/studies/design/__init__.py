"""What experiment do I need? An identification study over designs, and the smallest that will do."""
