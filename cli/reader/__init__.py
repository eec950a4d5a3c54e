"""Users' files as series in time: source -> layout -> times and numbers -> sheet -> join."""
