# @package _global_
study: check
# The models to check, each a name or a .yaml file.
models: null
# Values for the example path, first values such as N0 too. The rest are drawn.
parameters: {}
# The duration of the example path. With null it suits the model.
duration: null
