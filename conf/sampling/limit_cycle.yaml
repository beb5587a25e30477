# An unstable focus, with a cycle around it that neither collapses nor explodes.
defaults:
  - stable_focus

regime: limit_cycle
