# Any path on which both species last, for models that cannot oscillate. The duration is drawn from its range.
defaults:
  - stable_focus

regime: any
