# @package _global_
study: report
