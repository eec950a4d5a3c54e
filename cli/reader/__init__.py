"""Users' files as series: source -> separators -> layout -> times, numbers -> sheet -> join."""
