"""`kind: classify`"""
