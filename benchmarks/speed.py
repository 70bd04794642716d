"""Time and memory of the methods, as ratios within one run: speed.py [SUBJECT]...

Each subject is a module in subjects/.
"""

from measuring import describe_machine, run_subjects

if __name__ == "__main__":
    describe_machine()
    run_subjects("speed")
