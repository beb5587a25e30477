"""The experiments. Each kind has a folder of its name, as in conf/study, with the same five files:

    config.py   `Config`: its keys, checked
    tasks.py    `layout` of its store; `rehearse`, `compiled_parts` and `tasks`, which fill it
    tables.py   `Tables`: the numbers that follow from a store
    page.py     `write`: those numbers as words, tables and figures, through page.html

A study only spreads calls to `analysis` over workers. `shared` has what several of them need.
"""
