# @package _global_
defaults:
  - override /study: report

name: report
description: Draw the report of a run again, finished or not. Needs output=FOLDER
