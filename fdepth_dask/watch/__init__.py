"""`watch`: a folder that takes in a fleet's readings night by night, judges them, and learns on."""
