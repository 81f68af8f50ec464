"""The harness of a freshness run: its timetable, checker, history and figures."""
