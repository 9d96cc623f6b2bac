"""Exact algebra on matrix product states and operators, outside the hot loop.

An MPS is a list of arrays indexed (left, physical, right), and an MPO a list indexed
(left, right, out, in). The outer bonds are present, with dimension 1.
"""
