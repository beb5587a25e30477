# Like protozoa in the laboratory.
cv: 0.05      # observation error: coefficient of variation
sigma: 0.05   # process noise, per square root of time
