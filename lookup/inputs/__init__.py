"""Users' arguments, arrays and labelled data, turned into plain arrays and times."""
