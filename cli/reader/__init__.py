"""Users' files as series: source -> separators -> layout -> times, numbers -> table -> join."""
