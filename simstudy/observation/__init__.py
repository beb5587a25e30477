"""How a population becomes a reading. The simulator, the filter and the particle filter all go by this.

The log abundance gets a normal error, whose size is cv or, for a slip, far more. What results is read off as a
density, or as 0 if it is below the detection limit; or it is the mean of a Poisson count in the sampled volume.
"""
