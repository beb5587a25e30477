# @package _global_
study: check
models: null     # one or more names or .yaml files
parameters: {}   # values for the example, N0 and P0 too; the rest are drawn
duration: null   # of the example path
