"""`kind: pairwise`"""
