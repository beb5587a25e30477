"""The experiments. Each kind has a folder of its name, as in conf/study, with the same five files:

    config.py   `Config`: its keys, checked
    tasks.py    `layout` of its store; `rehearse`, `compiled_parts` and `tasks`, which fill it
    tables.py   `Tables`: the numbers that follow from a store
    page.py     `write`: those numbers as words, tables and figures, through page.html

A study only spreads calls to `comparison` and `inference` over workers. `records` turns their results into what is
stored, and `shared` has the rest of what several studies need.
"""
