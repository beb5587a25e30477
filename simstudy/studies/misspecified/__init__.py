"""Truths that no candidate matches: how often do they pass for predator dependence?"""
