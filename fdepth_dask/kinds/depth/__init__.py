"""`kind: depth`"""
