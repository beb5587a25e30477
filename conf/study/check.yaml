# @package _global_
study: check
# The models to check, each a name or a .yaml file.
models: null
# Values for the example path, first values such as N0 too. The rest are drawn.
parameters: {}
# The duration of the example path. With null it suits the model.
duration: null
# The species that would be counted, if not all would. The check says what their readings can never determine.
counted: null
# Functions of your own to try on one series, each as in mine.py:my_method. Without models they get holling2 and ratio2.
methods: []
# The seconds that one call of such a function may take. With null there is no limit.
time_limit: 180
