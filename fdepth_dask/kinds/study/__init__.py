"""`kind: study`"""
