"""Values, history, alarms and control, for programs and pages alike."""
