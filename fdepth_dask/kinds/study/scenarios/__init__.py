"""The report of a study of any subject, by methods and scenarios."""
