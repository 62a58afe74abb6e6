"""First schedules, for the methods that improve one."""
