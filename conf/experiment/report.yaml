# @package _global_
# Listed under: my data
defaults:
  - override /study: report

name: report
description: Draw the report of a run again, finished or not. Needs output=FOLDER
